-- A Wireshark dissector for arcnc's datagrams, on any UDP port, in versions 1 to 3 of the wire.
-- docs/protocol.md has the format.
--
--     wireshark -X lua_script:arcnc.lua        or copy it to ~/.local/lib/wireshark/plugins/
--
-- With segmentation offload, a capture shows a whole batch as one large UDP packet. Each datagram
-- states its own length, so the batch is cut up again here.

local arcnc = Proto("arcnc", "Adaptive Random Convolutional Network Coding")

local HELLO, RECEIPT, REPAIR, PROBE, CONTROL, CONTROL_RESENT, DATA, DATA_RESENT, GOODBYE = 0, 1, 2, 3, 4, 5, 6, 7, 8
local DOWN, FILLER, FILLER_RESENT, DATAGRAM = 9, 10, 11, 12
local KINDS = {
    [HELLO] = "HELLO", [RECEIPT] = "RECEIPT", [REPAIR] = "REPAIR", [PROBE] = "PROBE",
    [CONTROL] = "CONTROL", [CONTROL_RESENT] = "CONTROL resent",
    [DATA] = "DATA", [DATA_RESENT] = "DATA resent", [GOODBYE] = "GOODBYE",
    [FILLER] = "FILLER", [FILLER_RESENT] = "FILLER resent", [DOWN] = "DOWN", [DATAGRAM] = "DATAGRAM",
}
local CRC_SIZE, TAG_SIZE = 4, 16

local fields = {
    datagram = ProtoField.none("arcnc.datagram", "Datagram"),
    version = ProtoField.uint8("arcnc.version", "Version"),
    kind = ProtoField.uint8("arcnc.kind", "Kind", base.DEC, KINDS),
    channel = ProtoField.uint16("arcnc.channel", "Channel"),
    number = ProtoField.uint64("arcnc.number", "Number"),
    sequence = ProtoField.uint32("arcnc.sequence", "Sequence"),
    edge = ProtoField.uint16("arcnc.edge", "Edge"),
    header = ProtoField.bytes("arcnc.header", "Kernel header"),
    symbols = ProtoField.bytes("arcnc.symbols", "Symbols"),
    payload = ProtoField.bytes("arcnc.payload", "Payload"),
    check = ProtoField.bytes("arcnc.check", "Check"),
    keyed = ProtoField.bool("arcnc.keyed", "Keyed"),
    count = ProtoField.uint32("arcnc.count", "Datagrams in this packet"),
    -- Versions 2 and 3
    link_name = ProtoField.string("arcnc.link_name", "Link name"),
    piece = ProtoField.none("arcnc.piece", "Piece"),
    block = ProtoField.uint16("arcnc.block", "Block"),
    width = ProtoField.uint16("arcnc.width", "Width of a step"),
    last = ProtoField.bool("arcnc.last", "Last of its block", 8, nil, 1),
    -- Version 3
    packet = ProtoField.none("arcnc.packet", "Packet"),
    tag = ProtoField.uint8("arcnc.tag", "Tag of the epoch"),
    packet_number = ProtoField.uint64("arcnc.packet_number", "The scheme's number"),
    serial = ProtoField.uint16("arcnc.serial", "Serial of a fragmented packet"),
    index = ProtoField.uint8("arcnc.fragment", "Fragment"),
    fragments = ProtoField.uint8("arcnc.fragments", "Fragments"),
    -- Version 1
    link = ProtoField.uint16("arcnc.link", "Link"),
    upstream = ProtoField.bool("arcnc.upstream", "From head to tail"),
    connection = ProtoField.uint32("arcnc.connection", "Connection", base.HEX),
    session = ProtoField.uint32("arcnc.session", "Session"),
    epoch = ProtoField.uint32("arcnc.epoch", "Epoch"),
    step = ProtoField.uint32("arcnc.step", "Step"),
    lanes = ProtoField.uint16("arcnc.lanes", "Lanes"),
    lane = ProtoField.uint16("arcnc.lane", "Lane"),
}

-- The report's `wire_bytes`, for each captured packet. "sealed" is the first three where a key hides them.
local WIRE_KINDS = { "symbols", "kernel_headers", "framing", "control", "repair", "sealed" }
for _, kind in ipairs(WIRE_KINDS) do
    fields["bytes." .. kind] = ProtoField.uint32("arcnc.bytes." .. kind, (kind:gsub("_", " ")))
end
arcnc.fields = fields

local leftover = ProtoExpert.new(
    "arcnc.leftover", "The rest is not a whole datagram or piece", expert.group.MALFORMED, expert.severity.WARN)
arcnc.experts = { leftover }

-- Datagrams and pieces are msgpack arrays. These are the markers, and the bytes of value or length after each.
local ARRAY, FALSE, TRUE = 0x90, 0xc2, 0xc3
local FIXINT, BOOL, BIN_8, BIN_16, UINT_16, UINT_32, UINT_64 = 0, FALSE, 0xc4, 0xc5, 0xcd, 0xce, 0xcf
local UINT_8 = 0xcc
local WIDTH = { [BIN_8] = 1, [BIN_16] = 2, [UINT_8] = 1, [UINT_16] = 2, [UINT_32] = 4, [UINT_64] = 8 }
local TYPES = {
    version = FIXINT, kind = FIXINT, channel = UINT_16, counters = UINT_32, payload = BIN_16, check = BIN_8,
    place = FIXINT, block = UINT_16, width = UINT_16, last = BOOL, header = BIN_8, symbols = BIN_16,
    connection = UINT_32, number = UINT_64, sequence = UINT_32, session = UINT_32, epoch = UINT_32,
    edge = UINT_16, step = UINT_32, lanes = UINT_16, lane = UINT_16,
}

local function by_marker(shapes)
    local found = {}
    for _, names in ipairs(shapes) do found[ARRAY + #names] = names end
    return found
end

local DATAGRAMS = {
    [1] = by_marker {
        { "version", "kind", "channel", "connection", "number", "sequence", "payload", "check" },
        {
            "version", "kind", "channel", "connection", "number", "sequence",
            "session", "epoch", "edge", "step", "lanes", "lane", "header", "symbols", "check",
        },
    },
    [2] = by_marker { { "version", "kind", "channel", "counters", "payload", "check" } },
}
DATAGRAMS[3] = DATAGRAMS[2]
local PIECES = by_marker {
    { "place", "block", "symbols" },
    { "place", "block", "header", "symbols" },
    { "place", "block", "width", "last", "symbols" },
    { "place", "block", "width", "last", "header", "symbols" },
}
-- A packet's items are as short as msgpack can make them.
local PACKETS = by_marker {
    { "tag", "packet_number", "header", "symbols" },
    { "tag", "packet_number", "header", "symbols", "serial", "index", "fragments" },
}

local function fits_packet(name, marker)
    if name == "header" or name == "symbols" then return marker == BIN_8 or marker == BIN_16 end
    return marker < 0x80 or (marker >= UINT_8 and marker <= UINT_64)
end

-- The array at `start`: a range for each item that is not empty, and `whole`. Nil unless it ends by `limit`.
local function read_array(tvb, start, limit, shapes)
    local names = start < limit and shapes[tvb(start, 1):uint()]
    if not names then return nil end
    local array, at = { names = names }, start + 1
    for _, name in ipairs(names) do
        if at >= limit then return nil end
        local wanted, marker, size = TYPES[name], tvb(at, 1):uint(), 1
        if name == "width" and marker < 0x80 then wanted = FIXINT end
        if shapes == PACKETS then
            if not fits_packet(name, marker) then return nil end
        elseif wanted ~= (marker < 0x80 and FIXINT or marker == TRUE and BOOL or marker) then
            return nil
        end
        if WIDTH[marker] then at, size = at + 1, WIDTH[marker] end
        if (marker == BIN_8 or marker == BIN_16) and at + size <= limit then
            at, size = at + size, tvb(at, size):uint()
        end
        if at + size > limit then return nil end
        if size > 0 then array[name] = tvb(at, size) end
        at = at + size
    end
    array.whole = tvb(start, at - start)
    return array
end

local function size_of(range) return range and range:len() or 0 end

local function read_datagram(tvb, start)
    local shapes = start + 2 <= tvb:len() and DATAGRAMS[tvb(start + 1, 1):uint()]
    local datagram = shapes and read_array(tvb, start, tvb:len(), shapes)
    if not datagram or not KINDS[datagram.kind:uint()] then return nil end
    local check = size_of(datagram.check)
    return (check == CRC_SIZE or check == TAG_SIZE) and datagram or nil
end

local function add_items(tree, array, except)
    for _, name in ipairs(array.names) do
        local field = fields[name == "place" and "edge" or name]
        if field and array[name] and not except[name] then tree:add(field, array[name]) end
    end
end

-- Each `show` fills a datagram's branch. It returns one line, and the arrays that hold symbols if it sees them.

local function show_version_1(_, branch, datagram)
    local channel = datagram.channel:uint()
    local link, upstream = math.floor(channel / 2), channel % 2 == 1
    local line = string.format("link %d %s", link, upstream and "up" or "down")
    add_items(branch, datagram, {})
    branch:add(fields.link, link):set_generated()
    branch:add(fields.upstream, upstream):set_generated()
    if datagram.step then
        line = line .. string.format(", epoch %d edge %d step %d lane %d",
            datagram.epoch:uint(), datagram.edge:uint(), datagram.step:uint(), datagram.lane:uint())
    end
    return line, { datagram }
end

local function show_pieces(tvb, branch, payload)
    local pieces, at, limit = {}, payload:offset(), payload:offset() + payload:len()
    while at < limit do
        local piece = read_array(tvb, at, limit, PIECES)
        if not piece then
            branch:add_proto_expert_info(leftover)
            break
        end
        piece.line = string.format(
            "edge %d block %d, %d bytes", piece.place:uint(), piece.block:uint(), size_of(piece.symbols))
        add_items(branch:add(fields.piece, piece.whole):set_text(piece.line), piece, {})
        pieces[#pieces + 1], at = piece, at + piece.whole:len()
    end
    return pieces
end

local function show_packet(tvb, branch, payload)
    local packet = read_array(tvb, payload:offset(), payload:offset() + payload:len(), PACKETS)
    if not packet then
        branch:add_proto_expert_info(leftover)
        return {}
    end
    packet.line = string.format("packet %s, %d bytes", tostring(packet.packet_number:uint64()), size_of(packet.symbols))
    add_items(branch:add(fields.packet, packet.whole):set_text(packet.line), packet, {})
    return { packet }
end

local SHOW_CARGO = { [DATA] = show_pieces, [DATA_RESENT] = show_pieces, [DATAGRAM] = show_packet }

local function show_version_2(tvb, branch, datagram)
    local kind, counters = datagram.kind:uint(), datagram.counters
    add_items(branch, datagram, { channel = kind == HELLO })
    if kind == HELLO then
        local name = string.format("%04x%08x", datagram.channel:uint(), counters:uint())
        branch:add(fields.link_name, name):set_generated()
        return "link " .. name
    end
    branch:add(fields.number, counters:range(0, 2))
    branch:add(fields.sequence, counters:range(2, 2))
    local line = string.format("channel %d", datagram.channel:uint())
    if not SHOW_CARGO[kind] or size_of(datagram.check) == TAG_SIZE then return line end
    local pieces = datagram.payload and SHOW_CARGO[kind](tvb, branch, datagram.payload) or {}
    return pieces[1] and line .. ", " .. pieces[1].line or line, pieces
end

local SHOW = { show_version_1, show_version_2, show_version_2 }

local function count_bytes(totals, kind, length, carriers)
    local rest = "control"
    if kind == DATA or kind == DATAGRAM then
        rest = carriers and "framing" or "sealed"
        for _, carrier in ipairs(carriers or {}) do
            totals.symbols = totals.symbols + size_of(carrier.symbols)
            totals.kernel_headers = totals.kernel_headers + size_of(carrier.header)
            length = length - size_of(carrier.symbols) - size_of(carrier.header)
        end
    elseif kind == REPAIR or kind == CONTROL_RESENT or kind == DATA_RESENT then
        rest = "repair"
    end
    totals[rest] = totals[rest] + length
end

function arcnc.dissector(tvb, pinfo, root)
    local datagram = read_datagram(tvb, 0)
    if not datagram then return 0 end
    local tree = root:add(arcnc, tvb())
    local totals, count, at, summary = {}, 0, 0, nil
    for _, kind in ipairs(WIRE_KINDS) do totals[kind] = 0 end
    while datagram do
        local kind, branch = datagram.kind:uint(), tree:add(fields.datagram, datagram.whole)
        local line, carriers = SHOW[datagram.version:uint()](tvb, branch, datagram)
        line = KINDS[kind] .. " " .. line
        branch:set_text(line)
        branch:add(fields.keyed, size_of(datagram.check) == TAG_SIZE):set_generated()
        count_bytes(totals, kind, datagram.whole:len(), carriers)
        summary, count, at = summary or line, count + 1, at + datagram.whole:len()
        datagram = read_datagram(tvb, at)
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
