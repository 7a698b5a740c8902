// The register map around some copies of one block, and their clock.
//
// A write is taken on a clock edge with write_i high, and a read's data follows its edge. Neither
// may come while busy_o is high.
//
// The blocks' clock is a flip-flop, high for one of the two shell clocks that a simulated cycle
// takes. So it cannot glitch, and inputs and outputs each have a whole shell clock to settle.
//
// With CS_CACHES defined, coreswap_caches can take the host's place at the inputs and the clock.
module coreswap_shell #(
  parameter BLOCKS    = `CS_BLOCKS,
  parameter IN_WORDS  = `CS_IN_WORDS,
  parameter OUT_WORDS = `CS_OUT_WORDS
) (
  input  wire                           clk_i,
  input  wire                           rst_i,
  input  wire [15:0]                    address_i,
  input  wire                           read_i,
  input  wire                           write_i,
  input  wire [31:0]                    data_i,
  output wire [31:0]                    data_o,
  output wire                           busy_o,
  // Whole bursts in one clock, for a simulator. Hardware ties load_i low.
  input  wire                           load_i,
  input  wire [32*BLOCKS*IN_WORDS-1:0]  inputs_i,
  output wire [32*BLOCKS*OUT_WORDS-1:0] outputs_o,
  output wire [31:0]                    ran_o
);
  localparam INS = BLOCKS * IN_WORDS, OUTS = BLOCKS * OUT_WORDS;
  localparam RESET_BITS = 4;  // a reset lasts 2**RESET_BITS cycles
  localparam [1:0] IDLE = 0, TICK = 1, SAMPLE = 2, RELEASE = 3;

  reg  [1:0]         state_q;
  reg                block_clk_q;
  reg                resetting_q;
  reg  [BLOCKS-1:0]  held_q;    // in reset
  reg  [BLOCKS-1:0]  wanted_q;  // to run once the reset is over
  reg  [31:0]        given_q, ran_q;
  reg  [32*INS-1:0]  inputs_q;
  reg  [32*OUTS-1:0] outputs_q;
  wire [BLOCKS-1:0]  changed;
  reg  [31:0]        value_q;
  reg                cached_q;  // the cycle under way is the caches'
  wire [BLOCKS-1:0]  answer;
  wire [31:0]        caches_value, log, answer_word;
  wire               caches_busy, tick, answer_side, refused;
  localparam RETIRED = 32 * `CS_RETIRED_WORDS;
  wire [BLOCKS*RETIRED-1:0] retired;

`ifdef CS_CACHES
  coreswap_caches caches (
    .clk_i(clk_i), .clear_i(rst_i || write_i && address_i == `CS_REGISTER_RESET),
    .address_i(address_i), .read_i(read_i), .write_i(write_i), .data_i(data_i),
    .value_o(caches_value), .log_o(log), .busy_o(caches_busy), .outputs_i(outputs_q),
    .changed_i(changed), .answer_o(answer), .side_o(answer_side), .refused_o(refused),
    .word_o(answer_word), .tick_o(tick)
  );
`else
  assign {caches_value, log, caches_busy, answer, answer_side, refused, answer_word, tick} = 0;
`endif

  assign data_o    = value_q | log;
  assign busy_o    = state_q != IDLE || caches_busy;
  assign outputs_o = outputs_q;
  assign ran_o     = ran_q;

  genvar b;
  generate
    for (b = 0; b < BLOCKS; b = b + 1) begin : socket
      wire [32*OUT_WORDS-1:0] outputs;
      reg  [31:0]             pins_q;
      coreswap_block block (
        .clk_i(block_clk_q), .rst_i(held_q[b]), .inputs_i(inputs_q[32*IN_WORDS*b +: 32*IN_WORDS]),
        .pins_i(`CS_HAS_PINS ? pins_q : 32'd0), .outputs_o(outputs),
        .retired_o(retired[RETIRED*b +: RETIRED])
      );
      always @(posedge clk_i)
        if (rst_i) pins_q <= 0;
        else if (write_i && address_i == `CS_REGISTER_PINS + b[15:0]) pins_q <= data_i;
        else if (write_i && address_i == `CS_REGISTER_RESET) pins_q <= pins_q & `CS_PIN_BIT_HART_ID;
      assign changed[b] = !held_q[b] && outputs != outputs_q[32*OUT_WORDS*b +: 32*OUT_WORDS];
      always @(posedge clk_i)
        if (state_q == SAMPLE) outputs_q[32*OUT_WORDS*b +: 32*OUT_WORDS] <= held_q[b] ? 0 : outputs;
    end
  endgenerate

  wire [31:0] input_word = answer != 0 ? answer_word : data_i;
  wire [31:0] acknowledgement = answer_side ? `CS_INPUT_BIT_DCU_ACK
                              : `CS_INPUT_BIT_ICU_ACK | (refused ? `CS_INPUT_BIT_ICU_ERROR : 0);
  integer i;
  always @(posedge clk_i) begin
    case (state_q)
      IDLE: begin
        if (load_i) inputs_q <= inputs_i;
        cached_q <= tick;
        if (tick) {block_clk_q, state_q} <= {1'b1, SAMPLE};
        for (i = 0; i < INS; i = i + 1)
          if (answer[i / IN_WORDS]) begin
            if (i % IN_WORDS == `CS_INPUTS_CONTROL)
              inputs_q[32*i +: 32] <= inputs_q[32*i +: 32] | acknowledgement;
            if (i % IN_WORDS == (answer_side ? `CS_INPUTS_DCU_DATA : `CS_INPUTS_ICU_DATA))
              inputs_q[32*i +: 32] <= input_word;
          end
        if (write_i) begin
          if (address_i == `CS_REGISTER_RUN) begin
            given_q     <= data_i;
            ran_q       <= {31'd0, data_i != 0};
            block_clk_q <= data_i != 0;
            state_q     <= SAMPLE;
          end else if (address_i == `CS_REGISTER_RESET) begin
            for (i = 0; i < BLOCKS; i = i + 1)
              wanted_q[i] <= data_i[31:9] != 0 || data_i[8:0] > i[8:0];
            inputs_q    <= 0;
            held_q      <= {BLOCKS{1'b1}};
            resetting_q <= 1;
            ran_q       <= 0;
            state_q     <= TICK;
          end else begin
            for (i = 0; i < INS; i = i + 1)
              if (address_i == `CS_REGISTER_INPUTS + i[15:0]) inputs_q[32*i +: 32] <= input_word;
          end
        end
      end
      TICK: begin
        block_clk_q <= 1;
        ran_q       <= ran_q + 1;
        state_q     <= SAMPLE;
      end
      SAMPLE: begin
        block_clk_q <= 0;
        if (cached_q) inputs_q <= 0;
        if (resetting_q) state_q <= ran_q[RESET_BITS] ? RELEASE : TICK;
        else state_q <= cached_q || !block_clk_q || ran_q == given_q || changed != 0 ? IDLE : TICK;
      end
      RELEASE: begin
        held_q      <= ~wanted_q;
        resetting_q <= 0;
        ran_q       <= 0;
        state_q     <= SAMPLE;
      end
    endcase
    if (rst_i) begin
      state_q     <= RELEASE;
      block_clk_q <= 0;
      cached_q    <= 0;
      held_q      <= {BLOCKS{1'b1}};
      wanted_q    <= 0;
      inputs_q    <= 0;
    end
  end

  // ORed, since a chain of choices takes more cells.
  function [31:0] value_at(input [15:0] address);
    integer o;
    begin
      value_at = `CS_IDENTITY(address) | {32{address == `CS_REGISTER_RAN}} & ran_q;
      for (o = 0; o < BLOCKS * `CS_RETIRED_WORDS; o = o + 1)
        if (`CS_HAS_RVFI) value_at = value_at | {32{address == `CS_REGISTER_RETIRED + o[15:0]}} & retired[32*o +: 32];
      for (o = 0; o < OUTS; o = o + 1)
        value_at = value_at | {32{address == `CS_REGISTER_OUTPUTS + o[15:0]}} & outputs_q[32*o +: 32];
    end
  endfunction

  always @(posedge clk_i) if (read_i) value_q <= value_at(address_i) | caches_value;
endmodule
