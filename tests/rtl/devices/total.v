// Adds up words in memory over an AXI4-Lite bus of its own, and then interrupts.
//
// Offset 0 takes their address. A store to 4 gives their number and starts it; that offset reads as 1
// from the end until it is next read. The total goes to the word after them, less its second lowest byte.
module total (
  input clk, input rst,
  input psel, input penable, input pwrite, input [2:0] paddr, input [31:0] pwdata, output [31:0] prdata,
  output reg m_arvalid, input m_arready, output [31:0] m_araddr, input m_rvalid, output m_rready, input [31:0] m_rdata,
  output reg m_awvalid, input m_awready, output [31:0] m_awaddr,
  output reg m_wvalid, input m_wready, output [31:0] m_wdata, output [3:0] m_wstrb, input m_bvalid, output m_bready,
  output irq_n
);
  reg [31:0] address, left, sum;
  reg done;
  assign {m_araddr, m_awaddr, m_wdata, m_wstrb, m_rready, m_bready} = {address, address, sum, 4'b1101, 2'b11};
  assign {prdata, irq_n} = {31'd0, done, !done};
  always @(posedge clk) begin
    if (m_arready) m_arvalid <= 0;
    if (m_awready) m_awvalid <= 0;
    if (m_wready) m_wvalid <= 0;
    if (m_rvalid) begin
      {address, left, sum} <= {address + 32'd4, left - 32'd1, sum + m_rdata};
      {m_arvalid, m_awvalid, m_wvalid} <= left == 1 ? 3'b011 : 3'b100;
    end
    if (psel && penable) begin
      if (!pwrite) done <= 0;
      else if (paddr == 0) address <= pwdata;
      else {left, sum, m_arvalid} <= {pwdata, 32'd0, 1'b1};
    end
    if (m_bvalid) done <= 1;
    if (rst) {m_arvalid, m_awvalid, m_wvalid, done} <= 0;
  end
endmodule

// The same for an even number of words, in one burst of 64-bit beats over AXI4, and with an idle pin.
module total_burst (
  input clk, input rst,
  input psel, input penable, input pwrite, input [2:0] paddr, input [31:0] pwdata, output [31:0] prdata,
  output reg m_arvalid, input m_arready, output [31:0] m_araddr, output reg [7:0] m_arlen, output m_arlock,
  input m_rvalid, input m_rlast, input [63:0] m_rdata,
  output reg m_awvalid, input m_awready, output [31:0] m_awaddr,
  output reg m_wvalid, input m_wready, output [63:0] m_wdata, output [7:0] m_wstrb, input m_bvalid,
  output reg done, output reg busy
);
  reg [31:0] address, sum;
  assign {m_araddr, m_awaddr, m_wdata, m_wstrb, m_arlock} = {address, address, 32'd0, sum, 8'b1101, 1'b0};
  assign prdata = {31'd0, done};
  always @(posedge clk) begin
    if (m_arready) m_arvalid <= 0;
    if (m_awready) m_awvalid <= 0;
    if (m_wready) m_wvalid <= 0;
    if (m_rvalid) {address, sum} <= {address + 32'd8, sum + m_rdata[63:32] + m_rdata[31:0]};
    if (m_rvalid && m_rlast) {m_awvalid, m_wvalid} <= 2'b11;
    if (psel && penable) begin
      if (!pwrite) done <= 0;
      else if (paddr == 0) address <= pwdata;
      else {m_arlen, sum, m_arvalid, busy} <= {pwdata[8:1] - 8'd1, 32'd0, 2'b11};
    end
    if (m_bvalid) {done, busy} <= 2'b10;
    if (rst) {m_arvalid, m_awvalid, m_wvalid, done, busy} <= 0;
  end
endmodule
