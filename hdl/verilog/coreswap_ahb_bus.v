// The subordinate of a core's AHB-Lite bus, which makes one request at a time of a coreswap_port.
//
// A transfer goes to the port in its data phase. A write first waits a cycle for its data to be
// registered, so that what the port sees follows from state alone. Every beat has its own address, so
// bursts need nothing. Nobody can lock memory: a locked read reserves instead, and the locked write
// of the same word that follows it must still find the reservation.
module coreswap_ahb_bus (
  input  wire        clk_i,
  input  wire        rst_i,
  input  wire        transfer_i,  // NONSEQ or SEQ
  input  wire [31:0] haddr_i,
  input  wire        hwrite_i,
  input  wire [2:0]  hsize_i,
  input  wire        opcode_i,    // HPROT[0] is low
  input  wire        hmastlock_i,
  input  wire        hexcl_i,
  input  wire [31:0] hwdata_i,
  input  wire [3:0]  hwstrb_i,
  output wire        hready_o,
  output wire        hexokay_o,
  output reg         valid_o,
  input  wire        ready_i,
  output reg         fetch_o,
  output reg         write_o,
  output wire        reserve_o,
  output reg  [3:0]  bytes_o,
  output reg  [31:0] address_o,
  output reg  [31:0] data_o,
  input  wire        stored_i,    // with ready_i: a conditional store did
  output reg  [31:0] fault_o
);
  reg sampling_q, exclusive_q, locked_q;
  reg marks_q;  // HPROT is not tied to 0

  wire        starts = transfer_i && hready_o;
  wire [3:0]  lanes  = hsize_i[1] ? 4'hf : (hsize_i[0] ? 4'h3 : 4'h1) << haddr_i[1:0];
  wire        skewed = (haddr_i[1:0] & {hsize_i[1], hsize_i != 0}) != 0;
  wire        closes = locked_q && !write_o && haddr_i[31:2] == address_o[31:2];
  wire [31:0] mask   = {{8{bytes_o[3]}}, {8{bytes_o[2]}}, {8{bytes_o[1]}}, {8{bytes_o[0]}}};
  wire [3:0]  stores = bytes_o & hwstrb_i;

  assign hready_o  = !sampling_q && (!valid_o || ready_i);
  assign hexokay_o = ready_i && exclusive_q && (!write_o || stored_i);
  assign reserve_o = exclusive_q || locked_q;

  always @(posedge clk_i) begin
    sampling_q <= starts && hwrite_i;
    valid_o    <= starts && !hwrite_i || sampling_q && stores != 0 || valid_o && !ready_i;
    if (sampling_q) {bytes_o, data_o} <= {stores, hwdata_i};
    if (valid_o && write_o && ((hwdata_i ^ data_o) & mask) != 0) fault_o <= `CS_FAULT_CHANGED;
    if (ready_i && write_o && locked_q && !stored_i) fault_o <= `CS_FAULT_BROKEN_ATOMIC;
    if (hready_o && !hmastlock_i) locked_q <= 0;
    if (starts) begin
      {write_o, bytes_o, address_o} <= {hwrite_i, lanes, haddr_i};
      fetch_o     <= opcode_i && marks_q;
      marks_q     <= marks_q || !opcode_i;
      exclusive_q <= hexcl_i;
      locked_q    <= hmastlock_i && (!hwrite_i || closes);
      if (hsize_i > 2 || hwrite_i && skewed) {valid_o, fault_o} <= {1'b0, `CS_FAULT_MALFORMED};
    end
    if (rst_i) {valid_o, sampling_q, locked_q, marks_q, fetch_o, fault_o} <= 0;
  end
endmodule
