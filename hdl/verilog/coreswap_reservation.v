// One core's reservation, and the snoop that it may put off.
//
// After a reserving load, snoops of the line wait some cycles for the conditional store. Each store
// that fails doubles that hold, so contending cores cannot take the line from each other for ever.
module coreswap_reservation (
  input  wire        clk_i,
  input  wire        clear_i,
  input  wire        step_i,      // a simulated cycle begins
  input  wire [31:0] line_i,
  // At most one of these in a clock.
  input  wire        reserve_i,
  input  wire        stored_i,    // a conditional store did
  input  wire        failed_i,    // or did not
  input  wire        lose_i,
  input  wire        defer_i,     // puts off a snoop of line_i to state_i
  input  wire        answer_i,    // that snoop is taken up
  input  wire [1:0]  state_i,
  output reg         reserved_o,
  output reg  [31:0] line_o,
  output wire        holding_o,   // a snoop of that line has to wait
  output reg         deferred_o,
  output wire        due_o,       // its wait ends with this cycle
  output reg  [31:0] deferred_line_o,
  output reg  [1:0]  deferred_state_o
);
  localparam [12:0] FIRST_HOLD = 16, LONGEST_HOLD = 4096;

  reg [12:0] hold_q, held_q, wait_q;  // the last two count down

  assign holding_o = held_q != 0;
  assign due_o     = deferred_o && wait_q == 0;

  always @(posedge clk_i) begin
    if (step_i && held_q != 0) held_q <= held_q - 1;
    if (step_i && wait_q != 0) wait_q <= wait_q - 1;
    if (reserve_i) {reserved_o, line_o, held_q} <= {1'b1, line_i, hold_q};
    if (stored_i || failed_i || lose_i || clear_i) reserved_o <= 0;
    if (failed_i && hold_q != LONGEST_HOLD) hold_q <= hold_q << 1;
    if (stored_i || clear_i) hold_q <= FIRST_HOLD;
    if (defer_i) {deferred_o, wait_q} <= {1'b1, held_q};
    if (defer_i) {deferred_line_o, deferred_state_o} <= {line_i, state_i};
    if (answer_i || clear_i) deferred_o <= 0;
  end
endmodule
