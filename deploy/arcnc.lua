-- A Wireshark dissector for arcnc's datagrams, on any UDP port. docs/protocol.md has the format.
--
--     wireshark -X lua_script:arcnc.lua        or copy it to ~/.local/lib/wireshark/plugins/
--
-- With segmentation offload, a capture shows a whole batch as one large UDP packet. Each datagram
-- states its own length, so the batch is cut up again here. With a key, heads are still readable.

local arcnc = Proto("arcnc", "Adaptive Random Convolutional Network Coding")

local VERSION = 1
local HELLO, RECEIPT, REPAIR, CONTROL, CONTROL_RESENT, DATA, DATA_RESENT = 0, 1, 2, 4, 5, 6, 7
local KINDS = {
    [HELLO] = "HELLO", [RECEIPT] = "RECEIPT", [REPAIR] = "REPAIR",
    [CONTROL] = "CONTROL", [CONTROL_RESENT] = "CONTROL resent",
    [DATA] = "DATA", [DATA_RESENT] = "DATA resent",
}
local CRC_SIZE, TAG_SIZE = 4, 16

-- A datagram is a msgpack array. These are its markers, and the bytes of value or length after each.
local ARRAY_8, ARRAY_15 = 0x98, 0x9f
local BIN_8, BIN_16, UINT_16, UINT_32, UINT_64 = 0xc4, 0xc5, 0xcd, 0xce, 0xcf
local WIDTH = { [BIN_8] = 1, [BIN_16] = 2, [UINT_16] = 2, [UINT_32] = 4, [UINT_64] = 8 }
local FIRST_ITEM = 3 -- after the array's marker, the version and the kind

local fields = {
    datagram = ProtoField.none("arcnc.datagram", "Datagram"),
    version = ProtoField.uint8("arcnc.version", "Version"),
    kind = ProtoField.uint8("arcnc.kind", "Kind", base.DEC, KINDS),
    channel = ProtoField.uint16("arcnc.channel", "Channel"),
    link = ProtoField.uint16("arcnc.link", "Link"),
    upstream = ProtoField.bool("arcnc.upstream", "From head to tail"),
    connection = ProtoField.uint32("arcnc.connection", "Connection", base.HEX),
    number = ProtoField.uint64("arcnc.number", "Number"),
    sequence = ProtoField.uint32("arcnc.sequence", "Sequence"),
    session = ProtoField.uint32("arcnc.session", "Session"),
    epoch = ProtoField.uint32("arcnc.epoch", "Epoch"),
    edge = ProtoField.uint16("arcnc.edge", "Edge"),
    step = ProtoField.uint32("arcnc.step", "Step"),
    lanes = ProtoField.uint16("arcnc.lanes", "Lanes"),
    lane = ProtoField.uint16("arcnc.lane", "Lane"),
    header = ProtoField.bytes("arcnc.header", "Kernel header"),
    symbols = ProtoField.bytes("arcnc.symbols", "Symbols"),
    payload = ProtoField.bytes("arcnc.payload", "Payload"),
    check = ProtoField.bytes("arcnc.check", "Check"),
    keyed = ProtoField.bool("arcnc.keyed", "Keyed"),
    count = ProtoField.uint32("arcnc.count", "Datagrams in this packet"),
}

-- The report's `wire_bytes`, for each captured packet.
local WIRE_KINDS = { "symbols", "kernel_headers", "framing", "control", "repair" }
for _, kind in ipairs(WIRE_KINDS) do
    fields["bytes." .. kind] = ProtoField.uint32("arcnc.bytes." .. kind, (kind:gsub("_", " ")))
end
arcnc.fields = fields

local leftover = ProtoExpert.new(
    "arcnc.leftover", "The rest is not a whole datagram", expert.group.MALFORMED, expert.severity.WARN)
arcnc.experts = { leftover }

local OTHER_ITEMS = {
    { "channel", UINT_16 }, { "connection", UINT_32 }, { "number", UINT_64 }, { "sequence", UINT_32 },
    { "payload", BIN_16 }, { "check", BIN_8 },
}
local DATA_ITEMS = {
    { "channel", UINT_16 }, { "connection", UINT_32 }, { "number", UINT_64 }, { "sequence", UINT_32 },
    { "session", UINT_32 }, { "epoch", UINT_32 }, { "edge", UINT_16 }, { "step", UINT_32 },
    { "lanes", UINT_16 }, { "lane", UINT_16 }, { "header", BIN_8 }, { "symbols", BIN_16 }, { "check", BIN_8 },
}

-- Finds the items of the datagram at `start`. Returns nil unless it is one of ours, and all there.
local function parse(tvb, start)
    local length = tvb:len()
    if start + FIRST_ITEM > length then return nil end
    local kind = tvb(start + 2, 1):uint()
    if tvb(start + 1, 1):uint() ~= VERSION or not KINDS[kind] then return nil end
    if tvb(start, 1):uint() ~= (kind >= DATA and ARRAY_15 or ARRAY_8) then return nil end

    local datagram = { kind = kind, items = kind >= DATA and DATA_ITEMS or OTHER_ITEMS, at = {}, size = {} }
    local at = start + FIRST_ITEM
    for _, item in ipairs(datagram.items) do
        local name, marker = item[1], item[2]
        local size = WIDTH[marker]
        if at + 1 + size > length or tvb(at, 1):uint() ~= marker then return nil end
        at = at + 1
        if marker == BIN_8 or marker == BIN_16 then
            at, size = at + size, tvb(at, size):uint()
        end
        datagram.at[name], datagram.size[name] = at, size
        at = at + size
    end
    if at > length or (datagram.size.check ~= CRC_SIZE and datagram.size.check ~= TAG_SIZE) then return nil end
    datagram.start, datagram.length = start, at - start
    return datagram
end

local function count_bytes(totals, datagram)
    local kind, size = datagram.kind, datagram.size
    if kind == DATA then
        totals.symbols = totals.symbols + size.symbols
        totals.kernel_headers = totals.kernel_headers + size.header
        totals.framing = totals.framing + datagram.length - size.symbols - size.header
    elseif kind == REPAIR or kind == CONTROL_RESENT or kind == DATA_RESENT then
        totals.repair = totals.repair + datagram.length
    else
        totals.control = totals.control + datagram.length
    end
end

-- Adds the datagram to the tree, and returns one line about it.
local function show(tvb, tree, datagram)
    local function value(name) return tvb(datagram.at[name], datagram.size[name]):uint() end
    local link, upstream = math.floor(value("channel") / 2), value("channel") % 2 == 1
    local summary = string.format("%s link %d %s", KINDS[datagram.kind], link, upstream and "up" or "down")
    if datagram.kind >= DATA then
        summary = summary .. string.format(
            ", epoch %d edge %d step %d lane %d", value("epoch"), value("edge"), value("step"), value("lane"))
    end

    local branch = tree:add(fields.datagram, tvb(datagram.start, datagram.length)):set_text(summary)
    branch:add(fields.version, tvb(datagram.start + 1, 1))
    branch:add(fields.kind, tvb(datagram.start + 2, 1))
    branch:add(fields.link, link):set_generated()
    branch:add(fields.upstream, upstream):set_generated()
    for _, item in ipairs(datagram.items) do
        local name = item[1]
        if datagram.size[name] > 0 then
            branch:add(fields[name], tvb(datagram.at[name], datagram.size[name]))
        end
    end
    branch:add(fields.keyed, datagram.size.check == TAG_SIZE):set_generated()
    return summary
end

function arcnc.dissector(tvb, pinfo, root)
    local datagram = parse(tvb, 0)
    if not datagram then return 0 end
    local tree = root:add(arcnc, tvb())
    local totals, count, at, summary = {}, 0, 0, nil
    for _, kind in ipairs(WIRE_KINDS) do totals[kind] = 0 end
    while datagram do
        local line = show(tvb, tree, datagram)
        count_bytes(totals, datagram)
        summary, count, at = summary or line, count + 1, at + datagram.length
        datagram = parse(tvb, at)
    end
    if at < tvb:reported_len() then tree:add_proto_expert_info(leftover) end

    tree:add(fields.count, count):set_generated()
    local bytes = tree:add(tvb(), "Bytes by kind"):set_generated()
    for _, kind in ipairs(WIRE_KINDS) do
        bytes:add(fields["bytes." .. kind], totals[kind]):set_generated()
    end
    pinfo.cols.protocol = "ARCNC"
    pinfo.cols.info = count > 1 and string.format("%s, and %d more", summary, count - 1) or summary
    return tvb:len()
end

arcnc:register_heuristic("udp", function(tvb, pinfo, root)
    return arcnc.dissector:call(tvb, pinfo, root) > 0
end)
DissectorTable.get("udp.port"):add_for_decode_as(arcnc)
