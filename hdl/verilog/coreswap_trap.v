// Shows a core's trap pin on the register map's pins, once its last requests have been answered.
module coreswap_trap (
  input  wire                            clk_i,
  input  wire                            rst_i,
  input  wire                            trap_i,
  output reg                             trapped_o,  // no further request may start
  input  wire [32*`CS_OUTPUTS_WORDS-1:0] outputs_i,
  output reg  [32*`CS_OUTPUTS_WORDS-1:0] outputs_o
);
  wire [31:0] control = outputs_i[32*`CS_OUTPUTS_CONTROL +: 32];
  reg  [31:0] fetched_q;

  always @(posedge clk_i) begin
    trapped_o <= !rst_i && (trapped_o || trap_i);
    if (rst_i) fetched_q <= 0;
    else if (control[`CS_OUTPUT_BIT_ICU_REQUEST_AT])
      fetched_q <= outputs_i[32*`CS_OUTPUTS_ICU_ADDRESS +: 32];
  end

  always @* begin
    outputs_o = outputs_i;
    if (trapped_o && (control & (`CS_OUTPUT_BIT_ICU_REQUEST | `CS_OUTPUT_BIT_DCU_REQUEST)) == 0) begin
      outputs_o[32*`CS_OUTPUTS_CONTROL +: 32]     = `CS_OUTPUT_BIT_TRAP;
      outputs_o[32*`CS_OUTPUTS_ICU_ADDRESS +: 32] = fetched_q;
    end
  end
endmodule
