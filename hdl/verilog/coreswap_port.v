// Puts one bus of a core on the register map's pins: fetches on the ICU's, the rest on the DCU's.
//
// A request is answered in the cycle in which ready_o is high, which may be its first. The host's
// caches need it held until then, so if the core withdraws it, a copy stands in, and the core's next
// request waits. Idle pins are zeros, so that two ports can be ORed.
module coreswap_port (
  input  wire                            clk_i,
  input  wire                            rst_i,
  input  wire                            valid_i,
  output wire                            ready_o,
  input  wire                            fetch_i,
  input  wire                            write_i,
  input  wire                            reserve_i,
  input  wire [3:0]                      bytes_i,
  input  wire [31:2]                     address_i,
  input  wire [31:0]                     data_i,
  output wire [31:0]                     data_o,
  input  wire [2:0]                      fault_i,  // what the bus's own rules found
  // verilator lint_off UNUSED
  input  wire [32*`CS_INPUTS_WORDS-1:0]  inputs_i,
  // verilator lint_on UNUSED
  output wire [32*`CS_OUTPUTS_WORDS-1:0] outputs_o
);
  localparam [31:0] CHANGED = `CS_FAULT_CHANGED, WRITING_FETCH = `CS_FAULT_WRITING_FETCH;

  // The request as the core makes it, less what is free to change.
  wire [3:0]  lanes   = write_i ? bytes_i : 4'h0;
  wire [31:0] data_d  = data_i & {{8{lanes[3]}}, {8{lanes[2]}}, {8{lanes[1]}}, {8{lanes[0]}}};
  wire [6:0]  kind_d  = {reserve_i, fetch_i, write_i, write_i || bytes_i != 0 ? bytes_i : 4'hf};

  reg         waiting_q, withdrawn_q;
  reg  [6:0]  kind_q;
  reg  [31:2] address_q;
  reg  [31:0] data_q;

  wire        withdrawn = waiting_q && (withdrawn_q || !valid_i);
  wire        request   = waiting_q || valid_i;
  wire [6:0]  kind      = waiting_q ? kind_q : kind_d;
  wire [31:2] address   = waiting_q ? address_q : address_i;
  wire        fetch     = kind[5];
  wire        icu       = request && fetch;
  wire        dcu       = request && !fetch;
  wire        store     = dcu && kind[4] && !withdrawn;
  wire [1:0]  offset    = kind[0] ? 2'd0 : kind[1] ? 2'd1 : kind[2] ? 2'd2 : {2{kind[3]}};
  wire        ack       = icu && inputs_i[32*`CS_INPUTS_CONTROL + `CS_INPUT_BIT_ICU_ACK_AT]
                       || dcu && inputs_i[32*`CS_INPUTS_CONTROL + `CS_INPUT_BIT_DCU_ACK_AT];
  // A refused fetch reads as 0, which is no instruction: it faults only if the core runs it.
  wire        refused   = inputs_i[32*`CS_INPUTS_CONTROL + `CS_INPUT_BIT_ICU_ERROR_AT];

  assign ready_o = ack && !withdrawn;
  assign data_o  = !fetch ? inputs_i[32*`CS_INPUTS_DCU_DATA +: 32]
                 : refused ? 32'd0 : inputs_i[32*`CS_INPUTS_ICU_DATA +: 32];

  wire changed = waiting_q && !withdrawn
              && (kind_d != kind_q || address_i != address_q || data_d != data_q);
  wire [2:0] fault = fault_i != 0 ? fault_i
                   : changed ? CHANGED[2:0]
                   : icu && kind[4] ? WRITING_FETCH[2:0] : 3'd0;

  assign outputs_o[32*`CS_OUTPUTS_CONTROL +: 32] =
      (icu ? `CS_OUTPUT_BIT_ICU_REQUEST : 0)
    | (dcu ? `CS_OUTPUT_BIT_DCU_REQUEST | {28'd0, kind[3:0]} << `CS_OUTPUT_BIT_DCU_BYTES_AT : 0)
    | (store ? `CS_OUTPUT_BIT_DCU_WRITE : 0)
    | (dcu && kind[6] && !withdrawn ? `CS_OUTPUT_BIT_DCU_RESERVE : 0)
    | (!withdrawn ? 0 : fetch ? `CS_OUTPUT_BIT_ICU_WITHDRAWN : `CS_OUTPUT_BIT_DCU_WITHDRAWN)
    | (fetch ? {29'd0, fault} << `CS_OUTPUT_BIT_ICU_FAULT_AT
             : {29'd0, fault} << `CS_OUTPUT_BIT_DCU_FAULT_AT);
  assign outputs_o[32*`CS_OUTPUTS_ICU_ADDRESS +: 32] = icu ? {address, 2'd0} : 0;
  assign outputs_o[32*`CS_OUTPUTS_DCU_ADDRESS +: 32] = dcu ? {address, offset} : 0;
  assign outputs_o[32*`CS_OUTPUTS_DCU_DATA +: 32]    = store ? data_d : 0;
  assign outputs_o[32*`CS_OUTPUTS_DCU_PC +: 32]      = dcu ? `CS_ADDRESS_NO_PC : 0;

  always @(posedge clk_i) begin
    waiting_q   <= !rst_i && request && !ack;
    withdrawn_q <= withdrawn;
    if (!waiting_q) begin
      kind_q    <= kind_d;
      address_q <= address_i;
      data_q    <= data_d;
    end
  end
endmodule
