// An AHB-Lite manager: WRAP4 bursts with BUSY cycles, and transfers that overlap a write's data.
// Its pins have the specification's capitals. +wide and +unsteady break the protocol.
module ahb (
  input  wire        HCLK,
  input  wire        HRESETn,
  output wire        trap,
  output reg  [1:0]  HTRANS,
  output reg  [31:0] HADDR,
  output reg         HWRITE,
  output reg  [2:0]  HSIZE,
  output reg  [2:0]  HBURST,
  output reg  [3:0]  HPROT,
  output wire        HMASTLOCK,
  output reg  [31:0] HWDATA,
  input  wire [31:0] HRDATA,
  input  wire        HREADY,
  input  wire        HRESP
);
  localparam IDLE = 0, BUSY = 1, NONSEQ = 2, SEQ = 3;

  wire        valid, fetch;
  wire [1:0]  beat;
  wire [3:0]  strobes;
  wire [31:0] address, data, random;
  reg         in_data_phase, wide, unsteady;
  reg  [31:0] next_data;

  source source (
    .clk(HCLK), .rst(!HRESETn), .trap(trap), .random(random), .valid(valid), .taken(HREADY),
    .fetch(fetch), .beat(beat), .address(address), .strobes(strobes), .data(data),
    .answered(in_data_phase && HREADY), .answer(HRDATA)
  );

  assign HMASTLOCK = 0;
  initial {wide, unsteady} = {$test$plusargs("wide") != 0, $test$plusargs("unsteady") != 0};

  always @(posedge HCLK) begin
    if (HRESP) $fatal(1, "an error response");
    if (HREADY) begin
      in_data_phase <= HTRANS[1];
      HWDATA <= HTRANS[1] && HWRITE ? next_data : random;
      HTRANS <= fetch && beat != 0 ? (valid ? SEQ : BUSY) : valid ? NONSEQ : IDLE;
      HADDR  <= address + (strobes[0] ? 0 : strobes[1] ? 1 : strobes[2] ? 2 : strobes[3] ? 3 : 0);
      HSIZE  <= wide ? 3 : strobes == 0 || strobes == 15 ? 2 : strobes == 3 || strobes == 12 ? 1 : 0;
      {HWRITE, HBURST, HPROT, next_data} <= {strobes != 0, 1'b0, fetch, 4'b0001, !fetch, data};
    end else if (unsteady) begin
      HWDATA <= random;
    end
    if (!HRESETn) {HTRANS, in_data_phase} <= 0;
  end
endmodule
