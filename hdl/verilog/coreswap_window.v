// A window of cycles: how far it may run, and the log of its events.
//
// The host leaves the log room for a whole cycle, so nothing here has to wait or to refuse.
module coreswap_window (
  input  wire        clk_i,
  input  wire        clear_i,
  input  wire [15:0] address_i,
  input  wire        read_i,
  input  wire        write_i,
  // verilator lint_off UNUSED
  input  wire [31:0] data_i,
  // verilator lint_on UNUSED
  output wire [31:0] log_o,      // after the edge of a read of LOG, and otherwise 0
  output wire [31:0] progress_o,
  output wire        may_run_o,
  output wire        reached_o,  // the window is as long as UNTIL asked
  output wire        full_o,
  input  wire        step_i,     // a cycle begins
  output reg  [15:0] ran_o,      // counting that one
  input  wire        sent_i,     // the host will react to this cycle
  input  wire        put_i,
  input  wire [31:0] word_i
);
  localparam BITS = $clog2(`CS_LOG_SIZE);

  (* no_rw_check *)
  reg [31:0]   log [0:(1<<BITS)-1];
  reg [31:0]   word_q;
  reg          showing_q, sent_q;
  reg [BITS:0] logged_q, room_q;
  reg [15:0]   until_q, grace_q;

  assign log_o      = showing_q ? word_q : 0;
  assign progress_o = {{31-BITS{1'b0}}, logged_q} << `CS_PROGRESS_BIT_LOGGED_AT | {16'd0, ran_o};
  assign full_o     = logged_q > room_q;
  assign reached_o  = ran_o == until_q;
  assign may_run_o  = !reached_o && !full_o && !(sent_q && grace_q == 0);

  always @(posedge clk_i) begin
    if (put_i) log[logged_q[BITS-1:0]] <= word_i;
    if (read_i) word_q <= log[address_i[BITS-1:0]];
  end

  always @(posedge clk_i) begin
    if (read_i) showing_q <= (address_i & `CS_REGISTER_LOG) != 0;
    if (put_i) logged_q <= logged_q + 1;
    if (sent_i) sent_q <= 1;
    if (step_i) ran_o <= ran_o + 1;
    if (step_i && sent_q) grace_q <= grace_q - 1;
    if (write_i && address_i == `CS_REGISTER_UNTIL) until_q <= data_i[15:0];
    if (write_i && address_i == `CS_REGISTER_BEGIN || clear_i) begin
      {logged_q, ran_o, until_q} <= 0;
      sent_q  <= clear_i;
      grace_q <= clear_i ? 0 : data_i[`CS_BEGIN_BIT_GRACE_AT +: 16];
      room_q  <= data_i[`CS_BEGIN_BIT_ROOM_AT +: BITS+1];
    end
  end
endmodule
