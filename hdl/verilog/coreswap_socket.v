// One block with no shell, for a simulator that keeps the registers itself.
//
// The block's inputs change on an edge of load_i. A simulator then evaluates what they reach only
// when they have changed, and not at every edge of the clock.
module coreswap_socket (
  input  wire                            clk_i,
  input  wire                            load_i,
  input  wire                            rst_i,
  input  wire [32*`CS_IN_WORDS-1:0]      inputs_i,
  input  wire [31:0]                     pins_i,
  output wire [32*`CS_OUT_WORDS-1:0]     outputs_o,
  output wire [32*`CS_RETIRED_WORDS-1:0] retired_o
);
  reg                       rst_q;
  reg [32*`CS_IN_WORDS-1:0] inputs_q;
  reg [31:0]                pins_q;

  always @(posedge load_i) begin
    rst_q    <= rst_i;
    inputs_q <= inputs_i;
    pins_q   <= pins_i;
  end

  coreswap_block block (
    .clk_i(clk_i), .rst_i(rst_q), .inputs_i(inputs_q), .pins_i(pins_q), .outputs_o(outputs_o),
    .retired_o(retired_o)
  );
endmodule
