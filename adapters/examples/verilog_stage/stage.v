// One stage of the kernel's `lanes` example. It can take a value in the cycle in which its old one
// leaves, so its ack and its enable depend on the next stage's ack within the cycle.
module stage #(
  parameter [31:0] INDEX = 0
) (
  input  wire        clk_i,
  input  wire        rst_i,
  input  wire [31:0] in_data_i,
  input  wire        in_enable_i,
  output wire        in_ack_o,
  output reg  [31:0] out_data_o,
  output reg         out_valid_o,
  output wire        out_enable_o,
  input  wire        out_ack_i
);
  wire taking = in_enable_i && in_ack_o;

  assign in_ack_o     = !out_valid_o || out_ack_i;
  assign out_enable_o = out_valid_o && out_ack_i;

  always @(posedge clk_i) begin
    if (taking) out_data_o <= in_data_i * 32'd2654435761 + INDEX;
    out_valid_o <= !rst_i && (taking || (out_valid_o && !out_ack_i));
  end
endmodule
