// The buffers of a batch and its reply, and the shell on which the batch is performed.
//
// start_i is taken while busy_o is low, and busy_o is high from the next clock until the reply is
// whole. reply_o follows reply_at_i by a clock. A batch that breaks the protocol's limits still ends.
module coreswap_batch #(
  parameter BITS = `CS_CAPACITY_BITS  // each buffer holds 2**BITS words
) (
  input  wire            clk_i,
  input  wire            rst_i,
  input  wire            put_i,
  input  wire [BITS-1:0] put_at_i,
  input  wire [31:0]     put_word_i,
  input  wire            start_i,
  input  wire [BITS:0]   length_i,
  output wire            busy_o,
  input  wire [BITS-1:0] reply_at_i,
  output reg  [31:0]     reply_o,
  output reg  [BITS:0]   reply_length_o
);
  localparam [2:0] IDLE = 0, FETCH = 1, HEADER = 2, WRITE = 3, READ = 4, KEEP = 5;

  reg  [31:0]   batch [0:(1<<BITS)-1];
  reg  [31:0]   reply [0:(1<<BITS)-1];
  reg  [2:0]    state_q;
  reg  [BITS:0] at_q, length_q;
  reg  [31:0]   word_q;
  reg  [15:0]   address_q;
  reg  [14:0]   left_q;  // registers that the burst has still to reach
  wire [31:0]   value;
  wire          shell_busy;
  wire          full = reply_length_o[BITS];

  assign busy_o = state_q != IDLE;

  // verilator lint_off PINCONNECTEMPTY
  coreswap_shell shell (
    .clk_i(clk_i), .rst_i(rst_i), .address_i(address_q), .read_i(state_q == READ),
    .write_i(state_q == WRITE), .data_i(word_q), .data_o(value), .busy_o(shell_busy),
    .load_i(1'b0), .inputs_i({`CS_BLOCKS*`CS_IN_WORDS{32'd0}}), .outputs_o(), .ran_o()
  );
  // verilator lint_on PINCONNECTEMPTY

  always @(posedge clk_i) begin
    if (put_i) batch[put_at_i] <= put_word_i;
    word_q <= batch[at_q[BITS-1:0]];
    if (state_q == KEEP) reply[reply_length_o[BITS-1:0]] <= value;
    reply_o <= reply[reply_at_i];
  end

  always @(posedge clk_i) begin
    case (state_q)
      FETCH: if (!shell_busy) begin
        at_q    <= at_q + 1;
        state_q <= at_q == length_q ? IDLE : left_q == 0 ? HEADER : WRITE;
      end
      HEADER: begin
        {left_q, address_q} <= word_q[30:0];
        state_q <= word_q[31] ? FETCH : READ;
      end
      READ: begin
        if (full) left_q <= 0;
        state_q <= left_q == 0 || full ? FETCH : KEEP;
      end
      WRITE, KEEP: begin
        // A burst does not wrap around to register 0.
        if (address_q != 16'hffff) address_q <= address_q + 1;
        left_q <= left_q - 1;
        if (state_q == KEEP) reply_length_o <= reply_length_o + 1;
        state_q <= state_q == KEEP ? READ : FETCH;
      end
      default: if (start_i) begin
        at_q           <= 0;
        length_q       <= length_i;
        left_q         <= 0;
        reply_length_o <= 0;
        state_q        <= FETCH;
      end
    endcase
    if (rst_i) begin
      state_q        <= IDLE;
      reply_length_o <= 0;
    end
  end
endmodule
