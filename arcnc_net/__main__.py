from arcnc_net.cli.main import main

main()
