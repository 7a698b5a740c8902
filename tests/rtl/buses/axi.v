// An AXI4 master: WRAP bursts of words, narrow writes whose two channels come in either order, and
// responses that have to wait. With +whole, a load reads all 64 bits.
module axi #(parameter WIDTH = 32) (
  input  wire               clk,
  input  wire               rst,
  output wire               trap,
  output reg                m_arvalid, m_awvalid, m_wvalid,
  input  wire               m_arready, m_awready, m_wready, m_rvalid, m_bvalid, m_rlast,
  output wire               m_rready, m_bready, m_wlast,
  output reg  [2:0]         m_arid, m_awid, m_arprot, m_arsize, m_awsize,
  input  wire [2:0]         m_rid, m_bid,
  output reg  [33:0]        m_araddr, m_awaddr,
  output reg  [7:0]         m_arlen, m_awlen,
  output reg  [1:0]         m_arburst, m_awburst,
  input  wire [1:0]         m_rresp, m_bresp,
  output reg  [WIDTH-1:0]   m_wdata,
  output reg  [WIDTH/8-1:0] m_wstrb,
  input  wire [WIDTH-1:0]   m_rdata
);
  wire        valid, fetch;
  wire [1:0]  beat;
  wire [3:0]  strobes;
  wire [31:0] address, data, random;
  reg         writing, address_due, data_due, upper, whole;
  reg  [7:0]  beats;

  wire reads = m_rvalid && m_rready, written = m_bvalid && m_bready;

  source source (
    .clk(clk), .rst(rst), .trap(trap), .random(random), .valid(valid), .taken(!writing), .fetch(fetch),
    .beat(beat), .address(address), .strobes(strobes), .data(data), .answered(reads || written),
    .answer(upper ? m_rdata[WIDTH-1 -: 32] : m_rdata[31:0])
  );

  assign {m_rready, m_bready, m_wlast} = {random[3:2] != 0, random[4], 1'b1};

  initial whole = $test$plusargs("whole") != 0;

  always @(posedge clk) begin
    if (reads && (m_rid != m_arid || m_rresp != 0 || m_rlast != (beats == m_arlen))) $fatal(1, "a bad R");
    if (written && (m_bid != m_awid || m_bresp != 0 || m_awvalid || m_wvalid)) $fatal(1, "a bad B");
    if (m_arready) m_arvalid <= 0;
    if (m_awready) m_awvalid <= 0;
    if (m_wready) m_wvalid <= 0;
    if (reads) {beats, upper} <= {beats + 8'd1, !upper};
    if (written) writing <= 0;
    if (address_due && random[5]) {m_awvalid, address_due} <= 2'b10;
    if (data_due && random[6]) {m_wvalid, data_due} <= 2'b10;
    if (valid && !writing && strobes != 0) begin
      {writing, address_due, data_due} <= 3'b111;
      {m_awid, m_awaddr, m_awlen, m_awburst} <= {random[9:7], 2'd0, address, 8'd0, 2'd1};
      m_awsize <= WIDTH == 64 && random[10] ? 3 : 2;
      m_wdata  <= {WIDTH/32{data}};
      m_wstrb  <= {{WIDTH/8-4{1'b0}}, strobes} << (address[2:0] & WIDTH/8-1);
    end else if (valid && !writing && beat == 0) begin
      {m_arvalid, m_arid, m_araddr, m_arsize} <= {1'b1, random[9:7], 2'd0, address, 3'd2};
      {m_arprot, m_arlen, m_arburst} <= fetch ? {3'd4, 8'd3, 2'd2} : {3'd0, 8'd0, 2'd1};
      {beats, upper} <= {8'd0, address[2]};
      if (whole && !fetch) {m_araddr[2], m_arsize} <= 3;
    end
    if (rst) {m_arvalid, m_awvalid, m_wvalid, writing, address_due, data_due} <= 0;
  end
endmodule
