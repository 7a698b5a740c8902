// The L1 caches and mailboxes of all of a shell's cores. They act as emu/src/cache does.
//
// One engine serves the requests of a simulated cycle in turn, three clocks for a hit, and then has
// the shell clock the cores. Commands take the same way between cycles. So tags, data and log are a
// block RAM each, and events have one order.
//
// The register port is the shell's. answer_o hands it a core's input for the cycle under way, and
// tick_o ends that cycle: the shell takes two clocks, and changed_i belongs to the second.
module coreswap_caches #(
  parameter BLOCKS = `CS_BLOCKS
) (
  input  wire                                   clk_i,
  input  wire                                   clear_i,
  input  wire [15:0]                            address_i,
  input  wire                                   read_i,
  input  wire                                   write_i,
  input  wire [31:0]                            data_i,
  output reg  [31:0]                            value_o,  // what read_i asks for, or 0
  output wire [31:0]                            log_o,    // after the edge of a read of LOG, or 0
  output wire                                   busy_o,
  // verilator lint_off UNUSED
  input  wire [32*BLOCKS*`CS_OUTPUTS_WORDS-1:0] outputs_i,
  // verilator lint_on UNUSED
  input  wire [BLOCKS-1:0]                      changed_i,
  output wire [BLOCKS-1:0]                      answer_o,
  output wire                                   side_o,   // 1 for the data port
  output wire                                   refused_o,
  output wire [31:0]                            word_o,
  output wire                                   tick_o
);
  localparam CORE_BITS = BLOCKS > 1 ? $clog2(BLOCKS) : 1, OUTPUTS = 32 * `CS_OUTPUTS_WORDS;
  localparam LINE = `CS_LINE_SIZE, LINE_WORDS = LINE / 4;
  localparam SET_MASK = `CS_L1D_SIZE / `CS_L1D_WAYS - LINE;
  // The data RAM has every line, and then each core's mailbox with the answer to its call.
  localparam MAILBOX_WORDS = (`CS_ADDRESS_DOORBELL - `CS_ADDRESS_MAILBOX) / 4;
  localparam MAILBOXES = BLOCKS * (`CS_L1I_SIZE + `CS_L1D_SIZE) / 4;
  localparam WORDS = MAILBOXES + BLOCKS * (MAILBOX_WORDS + 1), WORD_BITS = $clog2(WORDS);

  localparam [1:0] INVALID = 0, SHARED = 1, MODIFIED = 3;
  localparam [3:0] IDLE = 0, START = 1, NEXT = 2, LOOK = 3, CHECK = 4, ANSWER = 5,
                   PUT_HEADER = 8, PUT_ADDRESS = 9, PUT_DATA = 10, PUT_PC = 11, PUT_LINE = 12;
  // A job is a command, or one of these. The last is a snoop that an access has just let through.
  localparam [31:0] REQUEST = 16, RELEASE = 17;

  // The job in hand.
  reg  [3:0]           state_q;
  reg                  running_q;  // within a cycle
  reg  [4:0]           job_q;
  reg  [CORE_BITS-1:0] core_q;
  reg                  side_q;
  reg  [31:0]          address_q;
  reg  [1:0]           grant_q, rights_q;
  wire [31:0]          job  = {27'd0, job_q};
  wire [CORE_BITS-1:0] core = BLOCKS > 1 ? core_q : 0;
  wire [31:0]          core_number = {{32-CORE_BITS{1'b0}}, core};
  wire                 checking = state_q == CHECK;

  // A bit for each core, or for each port: core 0's data, core 0's instructions, and so on.
  reg  [BLOCKS-1:0]   d_missed_q, i_missed_q, calling_q, answered_q;
  reg  [2*BLOCKS-1:0] served_q;   // in this cycle
  reg  [2*BLOCKS-1:0] stalled_q;  // asking again would change nothing
  reg                 releasing_q;
  wire [2*BLOCKS-1:0] asking, unsettled;
  wire [BLOCKS-1:0]   reserved, holding, deferred, due;
  wire [31:0]         reserved_line [0:BLOCKS-1], deferred_line [0:BLOCKS-1];
  wire [1:0]          deferred_state [0:BLOCKS-1];
  wire [31:0]         controls [0:BLOCKS-1], fetches [0:BLOCKS-1];
  wire [31:0]         addresses [0:BLOCKS-1], stores [0:BLOCKS-1];

  // The next job of a cycle: its requests in order, and then the snoops that are due.
  wire [2*BLOCKS-1:0]  pending = asking & ~served_q & ~stalled_q;
  wire                 requested = pending != 0 && !releasing_q;
  wire                 more = pending != 0 || due != 0 || releasing_q;
  reg  [CORE_BITS-1:0] next_core;
  reg                  next_side;
  integer n;
  always @* begin
    {next_core, next_side} = {core, 1'b1};
    if (!releasing_q) begin
      for (n = BLOCKS - 1; n >= 0; n = n - 1) if (due[n]) next_core = n[CORE_BITS-1:0];
      for (n = BLOCKS - 1; n >= 0; n = n - 1)
        if (pending[2*n +: 2] != 0) {next_core, next_side} = {n[CORE_BITS-1:0], pending[2*n]};
    end
  end
  localparam FAULTS = `CS_OUTPUT_BIT_ICU_FAULT | `CS_OUTPUT_BIT_DCU_FAULT;
  localparam ALARMS = `CS_OUTPUT_BIT_TRAP | FAULTS;
  wire [31:0] next_address =
      `CS_RESERVES && !requested ? deferred_line[next_core]
    : next_side && (controls[next_core] & ALARMS) == 0 ? addresses[next_core] : fetches[next_core];

  // What the set holds.
  wire        clearing, found, changed, may_run, reached, full;
  wire [1:0]  state, rights;
  wire [31:0] way_line, slot, progress;
  wire [15:0] ran;

  // What a request comes to.
  wire [31:0] control = controls[core], line = address_q & ~(LINE - 1);
  wire [3:0]  bytes   = control[`CS_OUTPUT_BIT_DCU_BYTES_AT +: 4];
  wire [2:0]  i_fault = control[`CS_OUTPUT_BIT_ICU_FAULT_AT +: 3];
  wire [2:0]  d_fault = control[`CS_OUTPUT_BIT_DCU_FAULT_AT +: 3];
  wire request   = checking && job == REQUEST;
  wire writes    = side_q && control[`CS_OUTPUT_BIT_DCU_WRITE_AT];
  wire reserves  = side_q && control[`CS_OUTPUT_BIT_DCU_RESERVE_AT] && `CS_RESERVES;
  wire alarm     = side_q && (control & ALARMS) != 0;
  wire uncached  = side_q && (address_q & `CS_ADDRESS_DEVICES) == `CS_ADDRESS_DEVICES || alarm;
  wire ours      = side_q && reserved[core] && reserved_line[core] == line;
  wire missed    = side_q ? d_missed_q[core] : i_missed_q[core];
  wire allowed   = found && rights[writes];
  wire at_mailbox = (address_q & -4 * MAILBOX_WORDS) == `CS_ADDRESS_MAILBOX;
  reg  performs, fails, misses, refuses, leaves;  // in the cache
  reg  returns, mails, calls;                     // of one that leaves it
  always @* begin
    {performs, fails, misses, refuses, leaves, returns, mails, calls} = 0;
    if (request) begin
      if (uncached) leaves = 1;
      // Once the host has a conditional store, the loss of the reservation no longer decides it.
      else if (writes && reserves && (calling_q[core] || answered_q[core])) leaves = 1;
      else if (allowed && !reserves && (!writes || state == MODIFIED)) performs = 1;
      else if (missed) ;  // only hits pass an open miss
      else if (writes && reserves && !ours) fails = 1;
      else if (found && !allowed) {leaves, refuses} = {side_q, !side_q};
      else if (!found || (writes || reserves) && state == SHARED) misses = 1;
      else performs = 1;
    end
    if (leaves) begin
      if (alarm) calls = !calling_q[core] || (control & FAULTS) != 0;
      else if (answered_q[core]) returns = 1;
      else if (!calling_q[core]) {mails, calls} = {at_mailbox, !at_mailbox};
    end
  end
  wire evicts  = misses && !found && state != INVALID;
  wire answers = performs || fails || refuses || returns || mails;

  // What a command comes to.
  wire fills     = checking && job == `CS_COMMAND_FILL;
  wire refreshes = checking && job == `CS_COMMAND_REFRESH && found;
  wire cleans    = checking && job == `CS_COMMAND_CLEAN && found && !full;
  wire snooped   = checking && (job == `CS_COMMAND_SNOOP || job == RELEASE);
  wire defers    = snooped && !running_q && ours && holding[core];
  wire acks      = snooped && !defers;
  wire [1:0] left = !found ? INVALID : grant_q < state ? grant_q : state;
  wire dirty     = (evicts || acks && found) && state == MODIFIED;

  // The event in hand.
  reg  [3:0] event_q, detail_q;
  reg        logging_q, evicting_q, with_line_q;
  wire [31:0] event_number = {28'd0, event_q};
  wire [31:0] access_kind  = {30'd0, reserves, writes};
  // verilator lint_off UNUSED
  wire [31:0] event_d =
      misses ? `CS_EVENT_GET : acks ? `CS_EVENT_ACK : fills ? `CS_EVENT_FILLED
    : cleans ? `CS_EVENT_CHANGED : alarm ? `CS_EVENT_ALARM
    : (mails ? `CS_EVENT_MAILBOX : `CS_EVENT_CALL) | access_kind;
  wire [31:0] evicted = `CS_EVENT_EVICTED;
  // verilator lint_on UNUSED
  wire [3:0] detail_d =
      misses ? {2'd0, writes || reserves, side_q} : acks ? {left, dirty, side_q}
    : fills ? {grant_q, 1'b0, side_q} : cleans ? {3'd0, side_q}
    : !alarm ? bytes : i_fault != 0 ? {i_fault, 1'b0} : {d_fault, 1'b1};
  wire logs      = misses || acks || fills || cleans || mails || calls;
  wire with_pc   = (event_number & ~3) == `CS_EVENT_CALL;
  wire with_data = with_pc || (event_number & ~2) == `CS_EVENT_MAILBOX + 1;
  wire [31:0] header = {16'd0, ran} | core_number << `CS_MESSAGE_BIT_CORE_AT
                     | event_number << `CS_MESSAGE_BIT_CODE_AT
                     | {28'd0, detail_q} << `CS_MESSAGE_BIT_BYTES_AT;
  wire [3:0] onwards = running_q ? NEXT : job == `CS_COMMAND_CLEAN ? LOOK : IDLE;

  coreswap_tags tags (
    .clk_i(clk_i), .clear_i(clear_i), .clearing_o(clearing),
    .look_i(state_q == NEXT && more || state_q == LOOK),
    .look_core_i({{32-CORE_BITS{1'b0}}, running_q ? next_core : core}),
    .look_side_i(running_q ? next_side : side_q), .look_address_i(running_q ? next_address : address_q),
    .core_i(core_number), .side_i(side_q), .address_i(address_q), .scan_i(job == `CS_COMMAND_CLEAN),
    .found_o(found), .state_o(state), .rights_o(rights), .changed_o(changed), .line_o(way_line),
    .slot_o(slot),
    .write_i(performs || evicts || fills || refreshes || cleans || acks && found),
    .admit_i(fills), .use_i(performs || fills),
    .state_i(fills ? grant_q : acks ? left : evicts ? INVALID : performs && writes ? MODIFIED : state),
    .rights_i(fills || refreshes ? rights_q : rights),
    .changed_i(performs && writes || changed && !(fills || cleans || acks))
  );

  // The data RAM. pointer_q walks a line on its way in or out.
  (* no_rw_check *)
  reg  [31:0]          words [0:WORDS-1];
  reg  [31:0]          word_q;
  reg  [WORD_BITS-1:0] pointer_q;
  reg                  taking_q;  // writes to DATA have somewhere to go
  wire taken = write_i && taking_q && (address_i & 16'hff00) == `CS_REGISTER_DATA;
  wire to_answer  = job == `CS_COMMAND_ANSWER || returns;
  wire to_mailbox = job == `CS_COMMAND_MAILBOX || to_answer || mails;
  // verilator lint_off UNUSED
  wire [31:0] mailbox_at = MAILBOXES + core_number * (MAILBOX_WORDS + 1)
      + (to_answer ? MAILBOX_WORDS : address_q / 4 % MAILBOX_WORDS);
  wire [31:0] first_at = to_mailbox ? mailbox_at : slot * LINE_WORDS;
  wire [31:0] word_at  = first_at | (to_mailbox ? 0 : address_q / 4 % LINE_WORDS);
  // verilator lint_on UNUSED
  wire [WORD_BITS-1:0] at = checking ? word_at[WORD_BITS-1:0] : pointer_q;
  wire [3:0]  lanes = taken ? 4'hf : writes && (performs || mails && !reserves) ? bytes : 4'h0;
  wire [31:0] put   = checking ? stores[core] : data_i;
  integer lane;
  always @(posedge clk_i) begin
    for (lane = 0; lane < 4; lane = lane + 1)
      if (lanes[lane]) words[at][8*lane +: 8] <= put[8*lane +: 8];
    word_q <= words[at];
  end

  reg loads_q, stored_q, refused_q;
  assign busy_o    = state_q != IDLE || clearing;
  assign tick_o    = state_q == NEXT && !more;
  assign side_o    = side_q;
  assign refused_o = refused_q;
  assign word_o    = loads_q ? word_q : {31'd0, stored_q};

  wire steps = state_q == START && may_run;
  coreswap_window window (
    .clk_i(clk_i), .clear_i(clear_i), .address_i(address_i), .read_i(read_i), .write_i(write_i),
    .data_i(data_i), .log_o(log_o), .progress_o(progress), .may_run_o(may_run),
    .reached_o(reached), .full_o(full), .step_i(steps), .ran_o(ran),
    .sent_i(misses || acks || calls), .put_i((state_q & PUT_HEADER) != 0),
    .word_i(state_q == PUT_HEADER ? header : state_q == PUT_ADDRESS ? address_q
          : state_q == PUT_DATA ? stores[core] : state_q == PUT_PC ? `CS_ADDRESS_NO_PC : word_q)
  );

  wire loses = request && uncached || checking && job == `CS_COMMAND_UNRESERVE
            || ours && acks && found && left == INVALID
            || ours && state_q == PUT_HEADER && event_number == `CS_EVENT_EVICTED;

  // An adder for each core would be larger than a choice among them.
  (* mem2reg *)
  reg [31:0] accesses_q [0:BLOCKS-1], failures_q [0:BLOCKS-1];
  wire [31:0] accesses_d = accesses_q[core] + 1, failures_d = failures_q[core] + 1;

  genvar b;
  generate
    for (b = 0; b < BLOCKS; b = b + 1) begin : seat
      wire here = core_number == b;
      assign controls[b]  = outputs_i[OUTPUTS*b + 32*`CS_OUTPUTS_CONTROL +: 32];
      assign fetches[b]   = outputs_i[OUTPUTS*b + 32*`CS_OUTPUTS_ICU_ADDRESS +: 32];
      assign addresses[b] = outputs_i[OUTPUTS*b + 32*`CS_OUTPUTS_DCU_ADDRESS +: 32];
      assign stores[b]    = outputs_i[OUTPUTS*b + 32*`CS_OUTPUTS_DCU_DATA +: 32];
      assign asking[2*b]   = (controls[b] & (`CS_OUTPUT_BIT_DCU_REQUEST | ALARMS)) != 0;
      assign asking[2*b+1] = controls[b][`CS_OUTPUT_BIT_ICU_REQUEST_AT];
      assign unsettled[2*b +: 2] =
          {2{state_q == START && changed_i[b] || checking && here && !request}};
      assign answer_o[b] = state_q == ANSWER && here;

      always @(posedge clk_i) begin
        if (here && side_q && (performs || fails)) accesses_q[b] <= accesses_d;
        if (here && fails) failures_q[b] <= failures_d;
        if (clear_i) {accesses_q[b], failures_q[b]} <= 0;
      end

      if (`CS_RESERVES) begin : atomic
        coreswap_reservation reservation (
          .clk_i(clk_i), .clear_i(clear_i), .step_i(steps), .line_i(line),
          .reserve_i(here && performs && reserves && !writes),
          .stored_i(here && performs && reserves && writes), .failed_i(here && fails),
          .lose_i(here && loses), .defer_i(here && defers), .answer_i(here && snooped && running_q),
          .state_i(grant_q), .reserved_o(reserved[b]), .line_o(reserved_line[b]),
          .holding_o(holding[b]), .deferred_o(deferred[b]), .due_o(due[b]),
          .deferred_line_o(deferred_line[b]), .deferred_state_o(deferred_state[b])
        );
      end else begin : plain
        assign {reserved[b], holding[b], deferred[b], due[b]} = 0;
        assign {reserved_line[b], deferred_line[b], deferred_state[b]} = 0;
        // verilator lint_off UNUSED
        wire unused = loses;
        // verilator lint_on UNUSED
      end
    end
  endgenerate

  // verilator lint_off UNUSED
  wire [31:0] named_core = (data_i & `CS_MESSAGE_BIT_CORE) >> `CS_MESSAGE_BIT_CORE_AT;
  wire [31:0] snoop = `CS_COMMAND_SNOOP;
  // verilator lint_on UNUSED
  wire named_side = data_i[`CS_MESSAGE_BIT_DATA_SIDE_AT];
  wire [2*BLOCKS-1:0] port = {{2*BLOCKS-1{1'b0}}, request} << 2 * core_number + {31'd0, !side_q};

  always @(posedge clk_i) begin
    served_q  <= state_q == START ? 0 : served_q | port;
    stalled_q <= stalled_q & ~unsettled | (answers ? 0 : port);
    if (taken || state_q == PUT_LINE || state_q == PUT_ADDRESS && with_line_q && !evicting_q)
      pointer_q <= pointer_q + 1;
    case (state_q)
      IDLE: if (write_i) begin
        if (address_i == `CS_REGISTER_UNTIL) {state_q, taking_q} <= {START, 1'b0};
        if (address_i == `CS_REGISTER_BEGIN) taking_q <= 0;
        if (address_i == `CS_REGISTER_ADDRESS) address_q <= data_i;
        if (address_i == `CS_REGISTER_COMMAND) begin
          job_q    <= {1'b0, data_i[`CS_MESSAGE_BIT_CODE_AT +: 4]};
          core_q   <= named_core[CORE_BITS-1:0];
          side_q   <= named_side;
          grant_q  <= data_i[`CS_MESSAGE_BIT_STATE_AT +: 2];
          // An instruction cache keeps the right to execute where a data cache has that to read.
          rights_q <= named_side ? data_i[1:0] : {1'b0, data_i[2]};
          taking_q <= 0;
          if (reached && named_core < BLOCKS) state_q <= LOOK;
        end
      end
      START: {running_q, state_q} <= {may_run, may_run ? NEXT : IDLE};
      NEXT: begin
        job_q       <= requested ? REQUEST[4:0] : releasing_q ? RELEASE[4:0] : snoop[4:0];
        core_q      <= next_core;
        side_q      <= next_side;
        address_q   <= next_address;
        grant_q     <= deferred_state[next_core];
        releasing_q <= 0;
        state_q     <= more ? CHECK : START;
      end
      LOOK: state_q <= CHECK;
      CHECK: begin
        pointer_q   <= first_at[WORD_BITS-1:0];
        taking_q    <= fills || refreshes || to_mailbox && !request;
        loads_q     <= returns || !writes && !refuses;
        stored_q    <= performs && writes && reserves;
        refused_q   <= refuses;
        releasing_q <= deferred[core] && (fails || performs && reserves && (writes || !ours));
        {event_q, detail_q} <= {event_d[3:0], detail_d};
        {logging_q, evicting_q, with_line_q} <= {logs, evicts, dirty || cleans};
        if (misses || fills) begin
          if (side_q) d_missed_q[core] <= misses;
          else i_missed_q[core] <= misses;
        end
        if (calls) calling_q[core] <= 1;
        if (returns) answered_q[core] <= 0;
        if (job == `CS_COMMAND_ANSWER) begin
          calling_q[core]  <= 0;
          answered_q[core] <= 1;
        end
        state_q <= answers ? ANSWER : logs ? PUT_HEADER : onwards;
        if (misses) address_q <= line;
        if (cleans) begin
          address_q <= way_line;
        end else if (job == `CS_COMMAND_CLEAN) begin
          address_q <= address_q + LINE & SET_MASK;
          if (full || (address_q & SET_MASK) == SET_MASK) state_q <= IDLE;
        end
      end
      ANSWER: state_q <= logging_q ? PUT_HEADER : NEXT;
      PUT_HEADER: state_q <= PUT_ADDRESS;
      PUT_ADDRESS: if (evicting_q) begin
        {event_q, detail_q} <= {evicted[3:0], 2'd0, with_line_q, side_q};
        address_q  <= way_line;
        evicting_q <= 0;
        state_q    <= PUT_HEADER;
      end else begin
        state_q <= with_line_q ? PUT_LINE : with_data ? PUT_DATA : onwards;
      end
      PUT_DATA: state_q <= with_pc ? PUT_PC : NEXT;
      PUT_PC: state_q <= NEXT;
      default: if (pointer_q[$clog2(LINE_WORDS)-1:0] == 0) state_q <= onwards;
    endcase
    if (clear_i) begin
      state_q <= IDLE;
      {running_q, releasing_q, taking_q, stalled_q} <= 0;
      {d_missed_q, i_missed_q, calling_q, answered_q} <= 0;
    end
  end

  wire [31:0] tally = {16'd0, address_i ^ `CS_REGISTER_TALLIES};
  integer t;
  always @* begin
    value_o = 0;
    if (read_i) begin
      case (address_i)
        `CS_REGISTER_LINE_SIZE: value_o = `CS_LINE_SIZE;
        `CS_REGISTER_L1I_SIZE:  value_o = `CS_L1I_SIZE;
        `CS_REGISTER_L1I_WAYS:  value_o = `CS_L1I_WAYS;
        `CS_REGISTER_L1D_SIZE:  value_o = `CS_L1D_SIZE;
        `CS_REGISTER_L1D_WAYS:  value_o = `CS_L1D_WAYS;
        `CS_REGISTER_LOG_SIZE:  value_o = `CS_LOG_SIZE;
        `CS_REGISTER_PROGRESS:  value_o = progress;
        default: ;
      endcase
    end
    for (t = 0; t < BLOCKS; t = t + 1)
      if (read_i)
        value_o = value_o
          | (tally == `CS_TALLIES_WORDS * t + `CS_TALLIES_ACCESSES ? accesses_q[t] : 0)
          | (tally == `CS_TALLIES_WORDS * t + `CS_TALLIES_FAILED_STORES && `CS_RESERVES
             ? failures_q[t] : 0)
          | (tally == `CS_TALLIES_WORDS * t + `CS_TALLIES_RESERVATION && reserved[t]
             ? reserved_line[t] | 1 : 0);
  end
endmodule
