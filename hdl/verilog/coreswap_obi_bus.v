// The subordinate of a core's OBI bus, which makes one request at a time of a coreswap_port.
//
// A request is granted if no earlier one is still waiting, and goes to the port from the next cycle.
// So what the port sees follows from state alone, whatever paths the core has from rvalid to req.
module coreswap_obi_bus (
  input  wire        clk_i,
  input  wire        rst_i,
  input  wire        req_i,
  output wire        gnt_o,
  input  wire [31:0] addr_i,
  input  wire        we_i,
  input  wire [3:0]  be_i,
  input  wire [31:0] wdata_i,
  output reg         valid_o,
  input  wire        ready_i,  // rvalid too
  output reg         write_o,
  output reg  [3:0]  bytes_o,
  output reg  [31:0] address_o,
  output reg  [31:0] data_o
);
  assign gnt_o = req_i && (!valid_o || ready_i);

  always @(posedge clk_i) begin
    valid_o <= !rst_i && (gnt_o || valid_o && !ready_i);
    if (gnt_o) begin
      write_o   <= we_i;
      bytes_o   <= be_i;
      address_o <= addr_i;
      data_o    <= wdata_i;
    end
  end
endmodule
