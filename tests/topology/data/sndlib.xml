<?xml version="1.0" encoding="ISO-8859-1"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0">
 <meta><unit>MBITPERSEC</unit></meta>
 <networkStructure>
  <nodes coordinatesType="geographical">
   <node id="Paris"><coordinates><x>2.35</x><y>48.86</y></coordinates></node>
   <node id="London"><coordinates><x>-0.13</x><y>51.51</y></coordinates></node>
   <node id="Ghent"><coordinates><x>3.72</x><y>51.05</y></coordinates></node>
  </nodes>
  <links>
   <link id="L1"><source>Paris</source><target>London</target>
    <preInstalledModule><capacity>9920.0</capacity></preInstalledModule>
    <additionalModules><addModule><capacity>40000.0</capacity></addModule></additionalModules>
   </link>
   <link id="L2"><source>London</source><target>Ghent</target>
    <preInstalledModule><capacity>155.0</capacity></preInstalledModule>
   </link>
   <link id="L3"><source>Ghent</source><target>Paris</target>
    <additionalModules><addModule><capacity>30.0</capacity></addModule></additionalModules>
   </link>
  </links>
 </networkStructure>
 <demands><demand id="D1"><source>Paris</source><target>Ghent</target></demand></demands>
</network>
