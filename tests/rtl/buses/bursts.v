// No processor: an AXI4 master that makes random transactions of every kind, and checks them against
// a memory of its own with the specification's formulas. It ends the run with status 7.
//
// With +count=SIZE it adds to a counter that it shares with a second copy, and with +misdeed=N it
// spoils its tenth write.
module bursts #(parameter WIDTH = 32) (
  input  wire               clk,
  input  wire               rst,
  output reg                arvalid, awvalid, wvalid, wlast,
  input  wire               arready, awready, wready, rvalid, bvalid, rlast,
  output wire               rready, bready, arlock, awlock,
  output wire [11:0]        arid, awid,
  input  wire [11:0]        rid, bid,
  output wire [47:0]        araddr, awaddr,
  output wire [7:0]         arlen, awlen,
  output wire [2:0]         arsize, awsize, arprot,
  output wire [1:0]         arburst, awburst,
  output reg  [5:0]         awatop,
  input  wire [1:0]         rresp, bresp,
  output reg  [WIDTH-1:0]   wdata,
  output reg  [WIDTH/8-1:0] wstrb,
  input  wire [WIDTH-1:0]   rdata
);
  localparam BYTES = WIDTH / 8, BASE = 'h1000, ROUNDS = 1500, COUNTS = 100;
  localparam FIXED = 0, INCR = 1, WRAP = 2, SWAP = 6'b110000, ADD = 6'b100000;
  localparam FAR = 1, NEARLY_EXTENDED = 2, ODD_WRAP = 3, EARLY_LAST = 4, COMPARE = 5, UNSTEADY = 6, DROP = 7;

  // The transaction under way.
  reg [47:0] address;
  reg [11:0] id;
  reg [7:0]  length;
  reg [2:0]  size;
  reg [1:0]  burst;
  reg        lock, fetch, writes, reserved, done;
  integer    sent, received, responses;

  reg [7:0]  memory [0:511];
  reg [63:0] random, old, expected;
  reg [1:0]  ready;
  integer    round, misdeed, count, lane, kind, bytes, index;

  assign {araddr, arid, arlen, arsize, arburst, arlock} = {address, id, length, size, burst, lock};
  assign {awaddr, awid, awlen, awsize, awburst, awlock} = {address, id, length, size, burst, lock};
  assign {rready, bready, arprot} = {ready, fetch, 2'd0};

  initial if (!$value$plusargs("misdeed=%d", misdeed)) misdeed = 0;
  initial if (!$value$plusargs("count=%d", count)) count = 0;

  function [63:0] draw(input [63:0] below);
    random = random ^ random << 13;
    random = random ^ random >> 7;
    random = random ^ random << 17;
    draw = below == 0 ? random : (random >> 8) % below;
  endfunction

  // Where in `memory` a lane of a beat is, or -1 if that carries nothing.
  function integer place(input integer beat, input integer lane);
    integer first, step, span, at;
    first = address[11:0];
    step = 1 << size;
    span = step * (length + 1);
    at = beat == 0 || burst == FIXED ? first : first / step * step + beat * step;
    if (burst == WRAP && at >= first / span * span + span) at = at - span;
    place = at / BYTES * BYTES + lane;
    if (place < at || place >= at / step * step + step) place = -1;
  endfunction

  function [63:0] operate(input [63:0] old, input [63:0] operand);
    reg signed [63:0] left, right;
    left = old << 64 - (8 << size);
    right = operand << 64 - (8 << size);
    case (awatop[2:0])
      0: operate = awatop == SWAP ? operand : old + operand;
      1: operate = old & ~operand;
      2: operate = old ^ operand;
      3: operate = old | operand;
      4: operate = left > right ? old : operand;
      5: operate = left < right ? old : operand;
      6: operate = $unsigned(left) > $unsigned(right) ? old : operand;
      7: operate = $unsigned(left) < $unsigned(right) ? old : operand;
    endcase
  endfunction

  task single(input write, input [47:0] at, input [2:0] log_bytes, input [5:0] atop);
    {writes, address, size, awatop, length, burst, lock, fetch} <= {write, at, log_bytes, atop, 8'd0, 2'd1, 2'd0};
  endtask

  task choose;
    kind = draw(16);
    index = draw($clog2(BYTES) + 1);
    bytes = 1 << index;
    id <= draw(0);
    single(draw(2), BASE + draw(256) / bytes * bytes, index, 0);
    if (done) single(1, 48'hffff_f000_0004, 2, 0);
    else if (round == 0) single(0, 48'hffff_f000_000c, 2, 0);
    else if (count != 0) single(round <= COUNTS, BASE, count, round <= COUNTS ? ADD : 0);
    else if (lock && !writes) {writes, address, size, lock, id} <= {1'b1, address, size, 1'b1, id};
    else if (kind < 4) {address, length} <= {48'(BASE + draw(256)), 8'(draw(20))};
    else if (kind < 6) {address, length, burst} <= {48'(BASE + draw(256)), 8'(draw(4)), 2'(FIXED)};
    else if (kind < 9) {length, burst} <= {8'((2 << draw(4)) - 1), 2'(WRAP)};
    else if (kind < 10) lock <= 1;
    else if (kind < 11) {writes, fetch, address, size} <= {2'b01, 48'h1_0000_1000, 3'd2};
    else if (kind < 12) {writes, awatop} <= {1'b1, SWAP};
    else {writes, awatop} <= {1'b1, 2'(1 + draw(2)), 1'b0, 3'(draw(8))};
    if (round == 10 && misdeed != 0) single(1, BASE + 'h400, 2, 0);
    if (round == 10) case (misdeed)
      FAR:             address <= 48'h1_0000_1000;
      NEARLY_EXTENDED: address <= 48'h1_f000_0004;
      ODD_WRAP:        {length, burst} <= {8'd2, 2'(WRAP)};
      EARLY_LAST:      length <= 1;
      COMPARE:         awatop <= SWAP + 1;
    endcase
  endtask

  wire checks = address[47:12] == 1 && count == 0;
  wire spoils = round == 11;
  reg  fresh;

  always @(posedge clk) begin
    ready <= draw(4) | draw(4);
    if (arready) arvalid <= 0;
    if (awready) awvalid <= 0;
    if (wvalid && wready) begin
      wvalid <= 0;
      sent = sent + 1;
      for (lane = 0; lane < BYTES; lane = lane + 1) old[8*lane +: 8] = memory[address[8:0] / BYTES * BYTES + lane];
      index = 8 * (address % BYTES);
      expected = awatop == 0 ? wdata : operate(old >> index, wdata >> index) << index;
      for (lane = 0; lane < BYTES; lane = lane + 1)
        if (checks && wstrb[lane] && (reserved || !lock)) memory[place(sent - 1, lane)] = expected[8*lane +: 8];
    end else if (wvalid && spoils) begin
      if (misdeed == UNSTEADY) {wdata, wstrb} <= {~wdata, BYTES'(1)};
      if (misdeed == DROP) wvalid <= 0;
    end
    if (writes && (!wvalid || wready) && sent <= length && draw(3) != 0) begin
      {wvalid, wlast} <= {1'b1, sent == length || spoils && misdeed == EARLY_LAST};
      wdata <= done ? {WIDTH/32{32'd7}} : count != 0 ? 1 : draw(0);
      for (lane = 0; lane < BYTES; lane = lane + 1)
        wstrb[lane] <= place(sent, lane) >= 0 && (!checks || spoils || lock || awatop != 0 || draw(4) != 0);
    end
    if (rvalid && rready) begin
      if (rid != id || rlast != (received == length) || rresp != lock) $fatal(1, "a bad R in round %0d", round);
      if (fetch && rdata != 0) $fatal(1, "a far fetch was served");
      for (lane = 0; lane < BYTES; lane = lane + 1)
        if (checks && place(received, lane) >= 0
            && rdata[8*lane +: 8] != (writes ? old[8*lane +: 8] : memory[place(received, lane)]))
          $fatal(1, "wrong data in round %0d", round);
      if (count != 0 && !writes && rdata[31:0] == 2 * COUNTS) done = 1;
      received = received + 1;
      responses = responses - rlast;
    end
    if (bvalid && bready) begin
      if (bid != id || sent != length + 1 || bresp != (lock && reserved)) $fatal(1, "a bad B in round %0d", round);
      responses = responses - 1;
    end
    if (fresh) begin
      {arvalid, awvalid} <= {!writes, writes};
      responses = 1 + awatop[5];
      fresh <= 0;
    end else if (responses == 0) begin
      if (count == 0 && round == ROUNDS) done = 1;
      reserved <= lock && !writes;
      choose;
      {sent, received} = 0;
      round = round + 1;
      fresh <= 1;
    end
    if (rst) begin
      {arvalid, awvalid, wvalid, fresh, writes, lock} <= 0;
      {round, responses, done, random} = {65'd0, 64'h9e3779b97f4a7c15};
      for (index = 0; index < 512; index = index + 1) memory[index] = 0;
    end
  end
endmodule
