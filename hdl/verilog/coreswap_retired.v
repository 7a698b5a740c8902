// Counts the instructions that a core's RVFI pins show, and keeps the last of them.
module coreswap_retired (
  input  wire                            clk_i,
  input  wire                            rst_i,
  input  wire                            valid_i,
  input  wire                            trap_i,
  input  wire                            intr_i,
  input  wire [31:0]                     pc_i,
  input  wire [31:0]                     insn_i,
  input  wire [4:0]                      rd_addr_i,
  input  wire [63:0]                     rd_wdata_i,
  output wire [32*`CS_RETIRED_WORDS-1:0] retired_o
);
  reg [63:0] count_q, result_q;
  reg [31:0] control_q, pc_q, insn_q;

  assign retired_o[32*`CS_RETIRED_COUNT +: 64]       = count_q;
  assign retired_o[32*`CS_RETIRED_CONTROL +: 32]     = control_q;
  assign retired_o[32*`CS_RETIRED_PC +: 32]          = pc_q;
  assign retired_o[32*`CS_RETIRED_INSTRUCTION +: 32] = insn_q;
  assign retired_o[32*`CS_RETIRED_RESULT +: 64]      = result_q;

  always @(posedge clk_i) begin
    control_q <= 0;
    if (rst_i) begin
      count_q <= 0;
    end else if (valid_i) begin
      if (!trap_i) count_q <= count_q + 1;
      control_q <= `CS_RETIRED_BIT_VALID | {27'd0, rd_addr_i} << `CS_RETIRED_BIT_REGISTER_AT
                 | (trap_i ? `CS_RETIRED_BIT_TRAP : 0) | (intr_i ? `CS_RETIRED_BIT_HANDLER : 0);
      pc_q      <= pc_i;
      insn_q    <= insn_i;
      result_q  <= rd_wdata_i;
    end
  end
endmodule
