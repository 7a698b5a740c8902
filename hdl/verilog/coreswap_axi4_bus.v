// The slave of a core's AXI4 bus, which serves one transaction at a time through a coreswap_port.
//
// Addresses and write data are registered first, so what the port sees follows from state alone.
// Read data passes through in the cycle of its answer. WREADY comes once its beat is stored, and the
// response in the next cycle. A write goes before a read that has not started.
//
// The data's width need not be known. A beat of up to a word is read onto both halves, and written
// from the half that has strobes. A wider beat is its two words, the lower first.
module coreswap_axi4_bus (
  input  wire        clk_i,
  input  wire        rst_i,
  input  wire        arvalid_i,
  output wire        arready_o,
  input  wire [31:0] arid_i,
  input  wire [63:0] araddr_i,
  input  wire [7:0]  arlen_i,
  input  wire [2:0]  arsize_i,
  input  wire [1:0]  arburst_i,
  input  wire        arlock_i,
  input  wire        arfetch_i,
  output wire        rvalid_o,
  input  wire        rready_i,
  output reg  [31:0] rid_o,
  output wire [63:0] rdata_o,
  output wire [1:0]  rresp_o,
  output wire        rlast_o,  // also what WLAST has to be
  input  wire        awvalid_i,
  output wire        awready_o,
  input  wire [31:0] awid_i,
  input  wire [63:0] awaddr_i,
  input  wire [7:0]  awlen_i,
  input  wire [2:0]  awsize_i,
  input  wire [1:0]  awburst_i,
  input  wire        awlock_i,
  input  wire [5:0]  awatop_i,
  input  wire        wvalid_i,
  output wire        wready_o,
  input  wire [63:0] wdata_i,
  input  wire [7:0]  wstrb_i,
  input  wire        wlast_i,
  output reg         bvalid_o,
  input  wire        bready_i,
  output reg  [31:0] bid_o,
  output reg  [1:0]  bresp_o,
  output wire        valid_o,
  input  wire        ready_i,
  output reg         fetch_o,
  output wire        write_o,
  output wire        reserve_o,
  output wire [3:0]  bytes_o,
  output wire [31:0] address_o,
  output wire [31:0] data_o,
  input  wire [31:0] data_i,
  output reg  [31:0] fault_o
);
  localparam [31:0] LOCKS = `CS_ADDRESS_DEVICES + 32'h100;
  localparam [1:0] FIXED = 0, WRAP = 2, RESERVED = 3;
  // HOLD has read data that the core has not taken. An atomic goes from LOAD to STORE, and back for
  // as long as its conditional store fails.
  localparam [2:0] IDLE = 0, LOAD = 1, HOLD = 2, AWAIT_DATA = 3, STORE = 4;

  reg [2:0]  state_q, owed_q;
  reg [31:0] address_q;
  reg [7:0]  left_q, strobes_q;
  reg [6:0]  wrap_q;  // the bits of the address that a WRAP burst changes
  reg [1:0]  size_q, burst_q;
  reg [5:0]  atop_q;
  reg        lock_q, refused_q, second_q;
  reg [63:0] loaded_q, operand_q;

  // The transaction on offer.
  assign awready_o = state_q == IDLE && !bvalid_o;
  wire   writes    = awvalid_i && awready_o;
  assign arready_o = state_q == IDLE && !writes;
  wire   starts    = writes || arvalid_i && arready_o;

  wire [63:0] address = writes ? awaddr_i : araddr_i;
  wire [7:0]  length  = writes ? awlen_i : arlen_i;
  wire [2:0]  size    = writes ? awsize_i : arsize_i;
  wire [1:0]  burst   = writes ? awburst_i : arburst_i;
  wire        lock    = writes ? awlock_i : arlock_i;
  wire [5:0]  atop    = writes ? awatop_i : 6'd0;
  wire        fetch   = !writes && arfetch_i;
  wire        reachable, known_atop;
  wire        malformed = size > 3 || burst == RESERVED
                       || burst == WRAP && (length > 15 || (length & length + 8'd1) != 0);

  coreswap_wide_address wide_address (
    .clk_i(clk_i), .rst_i(rst_i), .valid_i(starts), .address_i(address[63:28]),
    .reachable_o(reachable)
  );

  // The write data on offer.
  wire        samples = wvalid_i && (writes || state_q == AWAIT_DATA);
  wire        narrow  = (writes ? size[1:0] : size_q) != 3;
  wire        moved   = narrow && wstrb_i[7:4] != 0;
  wire [7:0]  strobes = moved ? {4'h0, wstrb_i[7:4]} : wstrb_i;
  wire [63:0] operand = {wdata_i[63:32], moved ? wdata_i[63:32] : wdata_i[31:0]};
  wire        astray  = moved && (wstrb_i[3:0] != 0 || !(writes ? address[2] : address_q[2]));

  // The beat in hand, and which of its words is at the port.
  // A master may read all 64 bits for any load, and no word follows the doorbell.
  wire        wide    = size_q == 3 && (write_o || address_q != `CS_ADDRESS_DOORBELL);
  wire        atomic  = atop_q != 0;
  wire        reads   = state_q == LOAD && !atomic;
  wire [2:0]  offsets = ~(3'b111 << size_q);
  wire [7:0]  span    = ~(8'hfe << offsets) << (address_q[2:0] & ~offsets) & 8'hff << address_q[2:0];
  wire [7:0]  lanes   = !reads ? strobes_q : wide ? span : {4'h0, span[7:4] | span[3:0]};
  wire        upper   = second_q || lanes[3:0] == 0;
  wire        skipped = refused_q || lanes == 0;
  wire        busy    = state_q == LOAD || state_q == STORE;
  wire        answer  = busy && (ready_i || skipped);
  wire        failed  = write_o && reserve_o && (skipped || !data_i[0]);
  wire        ends    = answer && (upper || lanes[7:4] == 0 || failed);
  wire [31:0] word    = refused_q ? 32'd0 : data_i;
  wire [63:0] loaded  = {word, wide && upper ? loaded_q[31:0] : word};
  wire [63:0] enabled = {{8{strobes_q[7]}}, {8{strobes_q[6]}}, {8{strobes_q[5]}}, {8{strobes_q[4]}},
                         {8{strobes_q[3]}}, {8{strobes_q[2]}}, {8{strobes_q[1]}}, {8{strobes_q[0]}}};
  wire [63:0] result;
  wire [63:0] stored  = atomic ? result : operand_q;
  wire [31:0] following = (address_q | {29'd0, offsets}) + 1;

  coreswap_axi4_atomic alu (
    .offered_i(atop), .known_o(known_atop), .atop_i(atop_q), .enabled_i(enabled),
    .old_i(loaded_q), .operand_i(operand_q), .new_o(result)
  );

  assign valid_o   = busy && !skipped && fault_o == 0;
  assign write_o   = state_q == STORE;
  assign reserve_o = (lock_q || atomic) && !second_q;
  assign bytes_o   = upper ? lanes[7:4] : lanes[3:0];
  assign address_o = {address_q[31:3], wide ? upper : address_q[2], 2'd0};
  assign data_o    = upper ? stored[63:32] : stored[31:0];

  assign rvalid_o = reads && ends || state_q == HOLD;
  assign rdata_o  = state_q == HOLD ? loaded_q : loaded;
  assign rresp_o  = {1'b0, lock_q};
  assign rlast_o  = left_q == 0;
  assign wready_o = write_o && ends && !(atomic && failed && !skipped);

  wire [2:0] valids = {arvalid_i, awvalid_i, wvalid_i};
  wire       beat   = rvalid_o && rready_i || wready_o && !atop_q[5];
  wire       sampled = state_q == STORE || state_q == LOAD && atomic;
  // Only a hit straight after the conditional store keeps other cores from between the two words.
  wire       torn = write_o && second_q && (lock_q || atomic) && !ready_i
                 && address_q < `CS_ADDRESS_DEVICES;
  wire       takes_two_locks = reads && &lanes[4:3] && address_q[31:8] == LOCKS[31:8];

  always @(posedge clk_i) begin
    owed_q <= valids & ~{arready_o, awready_o, wready_o};
    if (bready_i) bvalid_o <= 0;
    if (answer) second_q <= !ends;
    if (answer && state_q == LOAD) loaded_q <= loaded;
    if (ends) state_q <= reads || wready_o ? HOLD : write_o ? LOAD : STORE;
    if (wready_o && rlast_o) {bvalid_o, bid_o, bresp_o} <= {1'b1, rid_o, 1'b0, lock_q && !failed};
    if (beat) begin
      state_q <= rlast_o ? IDLE : write_o ? AWAIT_DATA : LOAD;
      left_q  <= left_q - 1;
      if (burst_q == WRAP) address_q[6:0] <= address_q[6:0] & ~wrap_q | following[6:0] & wrap_q;
      else if (burst_q != FIXED) address_q <= following;
    end
    if (starts) begin
      state_q <= writes ? AWAIT_DATA : LOAD;
      rid_o   <= writes ? awid_i : arid_i;
      wrap_q  <= {length[3:0], 3'b111} >> ~size[1:0];
      {address_q, left_q, size_q, burst_q} <= {address[31:0], length, size[1:0], burst};
      {lock_q, atop_q, fetch_o, refused_q} <= {lock, atop, fetch, !reachable};
      if (!reachable && !fetch) fault_o <= `CS_FAULT_WIDE_ADDRESS;
      if (!known_atop || (lock || atop != 0) && length != 0) fault_o <= `CS_FAULT_BROKEN_ATOMIC;
      if (malformed) fault_o <= `CS_FAULT_MALFORMED;
    end
    if (samples) begin
      state_q <= (writes ? atop : atop_q) != 0 ? LOAD : STORE;
      {strobes_q, operand_q} <= {strobes, operand};
      if (astray) fault_o <= `CS_FAULT_MALFORMED;
    end
    if (sampled && wlast_i != rlast_o) fault_o <= `CS_FAULT_MALFORMED;
    if (sampled && (strobes != strobes_q || ((operand ^ operand_q) & enabled) != 0))
      fault_o <= `CS_FAULT_CHANGED;
    if (takes_two_locks) fault_o <= `CS_FAULT_MALFORMED;
    if (torn) fault_o <= `CS_FAULT_BROKEN_ATOMIC;
    if ((owed_q & ~valids) != 0) fault_o <= `CS_FAULT_DROPPED_VALID;
    if (rst_i) {state_q, owed_q, second_q, bvalid_o, fetch_o, fault_o} <= 0;
  end
endmodule
