// Says whether an address of more than 32 bits means one of the machine's.
//
// The top 256 MiB are also reached by sign extension. How far a core extends is not the width of its
// pins, but that of its physical addresses. Its first such access shows it, and is the firmware's.
module coreswap_wide_address (
  input  wire         clk_i,
  input  wire         rst_i,
  input  wire         valid_i,
  input  wire [63:28] address_i,
  output wire         reachable_o
);
  reg  [31:0] ones_q;
  wire [31:0] upper = address_i[63:32];
  wire extended = &address_i[32:28] && (ones_q != 0 ? upper == ones_q : (upper & upper + 1) == 0);

  assign reachable_o = upper == 0 || extended;

  always @(posedge clk_i) begin
    if (valid_i && extended) ones_q <= upper;
    if (rst_i) ones_q <= 0;
  end
endmodule
