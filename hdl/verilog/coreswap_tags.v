// The tags of every cache, in one RAM with a set in each row.
//
// look_i reads a set. From the next clock until the next look, the outputs describe one of its ways:
// the one that holds address_i, or else an empty one, or else the least recently used. write_i
// changes that way in the RAM, and not at the outputs. It may not come with a look.
module coreswap_tags #(
  parameter BLOCKS = `CS_BLOCKS
) (
  input  wire        clk_i,
  input  wire        clear_i,     // empties every cache, while clearing_o is high
  output reg         clearing_o,
  input  wire        look_i,
  input  wire [31:0] look_core_i,
  input  wire        look_side_i,
  input  wire [31:0] look_address_i,
  // The same again, for as long as the outputs are needed.
  input  wire [31:0] core_i,
  input  wire        side_i,
  input  wire [31:0] address_i,
  input  wire        scan_i,      // find a changed line, whatever its address
  output reg         found_o,
  output wire [1:0]  state_o,
  output wire [1:0]  rights_o,
  output wire        changed_o,
  output wire [31:0] line_o,      // the way's address
  output wire [31:0] slot_o,      // its number among the lines of all caches
  input  wire        write_i,
  input  wire        admit_i,     // the way now holds address_i
  input  wire        use_i,       // it becomes the most recently used
  input  wire [1:0]  state_i,
  input  wire [1:0]  rights_i,
  input  wire        changed_i
);
  localparam LINE = `CS_LINE_SIZE, I_WAYS = `CS_L1I_WAYS, D_WAYS = `CS_L1D_WAYS;
  localparam I_SETS = `CS_L1I_SIZE / LINE / I_WAYS, D_SETS = `CS_L1D_SIZE / LINE / D_WAYS;
  localparam WAYS = I_WAYS > D_WAYS ? I_WAYS : D_WAYS, AGE = WAYS > 1 ? $clog2(WAYS) : 1;
  localparam ROWS = BLOCKS * (I_SETS + D_SETS), ROW_BITS = $clog2(ROWS);
  // The address bits below this are the same throughout a set.
  localparam LOW = $clog2(LINE * (I_SETS < D_SETS ? I_SETS : D_SETS)), TAG = 32 - LOW;
  // A way, from its lowest bit: tag, state, rights, changed, age. A set's ages all differ.
  localparam STATE = TAG, RIGHTS = STATE + 2, CHANGED = RIGHTS + 2, AGE_AT = CHANGED + 1;
  localparam WAY = AGE_AT + AGE;

  (* no_rw_check *)
  reg  [WAYS*WAY-1:0] rows [0:ROWS-1];
  reg  [WAYS*WAY-1:0] row_q;
  reg  [ROW_BITS-1:0] at_q;
  reg  [AGE-1:0]      way;
  reg  [WAY-1:0]      chosen;

  function [31:0] set_of(input side, input [31:0] address);
    set_of = address / LINE & (side ? D_SETS - 1 : I_SETS - 1);
  endfunction

  // verilator lint_off UNUSED
  wire [31:0] at = look_core_i * (I_SETS + D_SETS) + (look_side_i ? I_SETS : 0)
                 + set_of(look_side_i, look_address_i);
  wire [31:0] oldest = side_i ? D_WAYS - 1 : I_WAYS - 1, last_row = ROWS - 1;
  // verilator lint_on UNUSED
  wire [31:0] way_number = {{32-AGE{1'b0}}, way};

  integer w;
  always @* begin
    way     = 0;
    found_o = 0;
    for (w = 0; w < WAYS; w = w + 1)
      if (row_q[WAY*w + AGE_AT +: AGE] == oldest[AGE-1:0]) way = w[AGE-1:0];
    for (w = 0; w < WAYS; w = w + 1)
      if (row_q[WAY*w + STATE +: 2] == 0 && (side_i ? w < D_WAYS : w < I_WAYS)) way = w[AGE-1:0];
    for (w = 0; w < WAYS; w = w + 1)
      if (row_q[WAY*w + STATE +: 2] != 0
          && (scan_i ? row_q[WAY*w + CHANGED] : row_q[WAY*w +: TAG] == address_i[31:LOW])) begin
        way     = w[AGE-1:0];
        found_o = 1;
      end
    chosen = row_q[WAY-1:0];
    for (w = 1; w < WAYS; w = w + 1) if (way == w[AGE-1:0]) chosen = row_q[WAY*w +: WAY];
  end

  assign {changed_o, rights_o, state_o} = chosen[CHANGED:STATE];
  assign line_o = {chosen[TAG-1:0], address_i[LOW-1:0]} & ~(LINE - 1);
  assign slot_o = core_i * (I_SETS * I_WAYS + D_SETS * D_WAYS) + (side_i ? I_SETS * I_WAYS : 0)
                + ((side_i ? way_number * D_SETS : way_number * I_SETS) | set_of(side_i, address_i));

  function [WAYS*WAY-1:0] updated(input [WAYS*WAY-1:0] row);
    integer n;
    begin
      updated = row;
      for (n = 0; n < WAYS; n = n + 1) begin
        if (way == n[AGE-1:0]) begin
          updated[WAY*n + STATE +: 5] = {changed_i, rights_i, state_i};
          if (admit_i) updated[WAY*n +: TAG] = address_i[31:LOW];
          if (use_i) updated[WAY*n + AGE_AT +: AGE] = 0;
        end else if (use_i && row[WAY*n + AGE_AT +: AGE] < chosen[AGE_AT +: AGE]) begin
          updated[WAY*n + AGE_AT +: AGE] = row[WAY*n + AGE_AT +: AGE] + 1;
        end
        if (clearing_o) begin
          updated[WAY*n + STATE +: 2]    = 0;
          updated[WAY*n + AGE_AT +: AGE] = n[AGE-1:0];
        end
      end
    end
  endfunction

  always @(posedge clk_i) begin
    if (look_i) row_q <= rows[at[ROW_BITS-1:0]];
    if (write_i || clearing_o) rows[at_q] <= updated(row_q);
  end

  always @(posedge clk_i) begin
    if (clear_i) begin
      clearing_o <= 1;
      at_q       <= last_row[ROW_BITS-1:0];
    end else if (clearing_o) begin
      clearing_o <= at_q != 0;
      at_q       <= at_q - 1;
    end else if (look_i) begin
      at_q <= at[ROW_BITS-1:0];
    end
  end
endmodule
