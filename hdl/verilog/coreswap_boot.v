// Takes a core from its own reset address to the firmware, unseen by the host.
//
// Every fetch is answered with a jump to the last 256 bytes, which need no register to reach. There a
// fence.i drops those jumps from the core's instruction cache, and a second one leads to the firmware.
// A core that starts elsewhere, or that does not follow, is shown to the host as it is.
module coreswap_boot #(
  parameter [31:0] RESET     = 0,
  parameter [0:0]  HAS_FENCE = 0
) (
  input  wire                            clk_i,
  input  wire                            rst_i,
  input  wire [32*`CS_INPUTS_WORDS-1:0]  inputs_i,
  output reg  [32*`CS_INPUTS_WORDS-1:0]  inputs_o,
  input  wire [32*`CS_OUTPUTS_WORDS-1:0] outputs_i,
  output wire [32*`CS_OUTPUTS_WORDS-1:0] outputs_o
);
  localparam [31:0] SECOND = 32'hffff_ff00, FIRMWARE = `CS_ADDRESS_FIRMWARE;
  localparam [31:0] JUMP_TO_SECOND = {SECOND[11:0], 20'h00067};  // jalr x0, SECOND(x0)
  localparam [31:0] FENCE = HAS_FENCE ? 32'h0000_100f : 32'h0000_0013;
  localparam [31:0] LOAD_X1 = {FIRMWARE[31:12], 12'h0b7}, JUMP_TO_X1 = 32'h0000_8067;

  // Without a pin that tells them apart, fetches from here look like loads.
  wire        fetch   = outputs_i[32*`CS_OUTPUTS_CONTROL + `CS_OUTPUT_BIT_ICU_REQUEST_AT];
  wire        load    = outputs_i[32*`CS_OUTPUTS_CONTROL + `CS_OUTPUT_BIT_DCU_REQUEST_AT];
  wire [31:0] address = fetch ? outputs_i[32*`CS_OUTPUTS_ICU_ADDRESS +: 32]
                              : outputs_i[32*`CS_OUTPUTS_DCU_ADDRESS +: 32];

  reg        done_q, jumped_q, fetch_q, load_q;
  reg [7:0]  answers_q;
  reg [31:0] word_q;

  assign outputs_o = done_q ? outputs_i : 0;

  always @* begin
    inputs_o = inputs_i;
    if (!done_q) begin
      inputs_o[32*`CS_INPUTS_CONTROL +: 32] =
          (fetch_q ? `CS_INPUT_BIT_ICU_ACK : 0) | (load_q ? `CS_INPUT_BIT_DCU_ACK : 0);
      inputs_o[32*`CS_INPUTS_ICU_DATA +: 32] = word_q;
      inputs_o[32*`CS_INPUTS_DCU_DATA +: 32] = word_q;
    end
  end

  always @(posedge clk_i) begin
    if (rst_i) begin
      {done_q, jumped_q, fetch_q, load_q, answers_q} <= 0;
    end else if (fetch_q || load_q) begin
      {fetch_q, load_q} <= 0;
    end else if (!done_q && (fetch || load)) begin
      // A cache may begin anywhere in the line.
      if (answers_q == 0 && address[31:6] != RESET[31:6] || &answers_q
          || jumped_q && address[31:6] == FIRMWARE[31:6]) begin
        done_q <= 1;
      end else begin
        {fetch_q, load_q} <= {fetch, !fetch};
        answers_q <= answers_q + 1;
        jumped_q  <= jumped_q || address == SECOND + 8;
        word_q    <= address == SECOND ? FENCE : address == SECOND + 4 ? LOAD_X1
                   : address == SECOND + 8 ? JUMP_TO_X1 : JUMP_TO_SECOND;
      end
    end
  end
endmodule
