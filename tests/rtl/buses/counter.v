// No processor: an AHB manager that adds to a counter by exclusive transfers, or with +locked by
// locked ones. It ends the run with status 7 once all the cores together have counted right.
module counter (
  input  wire        clk,
  input  wire        rst,
  output reg  [1:0]  htrans,
  output wire [31:0] haddr,
  output wire        hwrite,
  output wire [2:0]  hsize,
  output wire        hmastlock,
  output wire        hexcl,
  output wire [31:0] hwdata,
  input  wire [31:0] hrdata,
  input  wire        hready,
  input  wire        hexokay
);
  localparam COUNTS = 100, CORES = 0, READ = 1, THINK = 2, WRITE = 3, AWAIT = 4, EXIT = 5;

  reg [31:0] value, goal, counted, pause;
  reg [2:0]  step;
  reg        locked;

  wire atomic = step == READ || step == THINK || step == WRITE;

  assign haddr = step == CORES ? 32'hf000000c : step == EXIT ? 32'hf0000004 : 32'h1000;
  assign {hwrite, hsize, hwdata} = {step == WRITE || step == EXIT, 3'd2, step == EXIT ? 32'd7 : value + 32'd1};
  assign {hmastlock, hexcl} = {atomic && locked, atomic && !locked};
  initial locked = $test$plusargs("locked") != 0;

  always @(posedge clk) begin
    if (hready && htrans != 0) begin
      htrans <= 0;
    end else if (step == THINK) begin
      // Longer than a reservation keeps other cores away at first.
      pause <= pause + 1;
      if (pause % 64 == 63) {step, htrans} <= {3'(WRITE), 2'd2};
    end else if (hready) begin
      htrans <= step == READ ? 0 : 2;
      case (step)
        CORES: {goal, step} <= {hrdata * COUNTS, 3'(READ)};
        READ:  {value, step} <= {hrdata, 3'(THINK)};
        WRITE: begin
          counted <= counted + {31'd0, locked || hexokay};
          step <= counted == COUNTS - 1 && (locked || hexokay) ? AWAIT : READ;
        end
        AWAIT: if (hrdata == goal) step <= EXIT;
      endcase
    end
    if (rst) {step, counted, pause, htrans} <= {67'd0, 2'd2};
  end
endmodule
