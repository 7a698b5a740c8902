// Plays a script to each front end at its pins, at a random pace, and checks the answers.
//
// A step is {operation, address, value}. Both byte links play frames.hex, and the AXI slave plays
// window.hex. PASSED is printed only if all three reach their ends.
`timescale 1ns/1ps
module pins;
  localparam [7:0] END = 0, SEND = 1, EXPECT = 2, WRITE = 3, READ = 4, POLL = 5, WRITE_PART = 6;
  localparam PERIOD = 20, CLOCKS_PER_BIT = `CS_CLOCKS_PER_BIT, BIT = PERIOD * CLOCKS_PER_BIT;

  reg [55:0] frames [0:32767];
  reg [55:0] window [0:32767];
  reg [2:0]  done = 0;
  reg        clk = 0, started = 0;

  always #(PERIOD / 2) clk = !clk;

  initial begin
    $readmemh("frames.hex", frames);
    $readmemh("window.hex", window);
    #(300 * PERIOD) started = 1;
    repeat (10000) if (done != 7) #(100 * PERIOD);
    $display("%s after %0d, %0d and %0d steps", done == 7 ? "PASSED" : "STUCK ", u, f, a);
    $finish;
  end

  task check(input ok, input [8*24-1:0] what, input integer step);
    if (ok !== 1) begin
      $display("FAILED: %0s at step %0d", what, step);
      $finish;
    end
  endtask

  reg [31:0] noise = 1;
  always @(posedge clk) noise <= noise * 1664525 + 1013904223;

  // The UART, from a host whose clock is 2% fast or slow.
  reg        rx = 1;
  wire       tx;
  reg  [9:0] sent;
  reg  [7:0] heard [0:32767];
  reg  [7:0] hearing;
  integer    u, u_bit, u_time, h_bit, heard_count = 0, checked_count = 0;

  coreswap_uart uart (.clk_i(clk), .rx_i(rx), .tx_o(tx), .busy_o());

  initial begin
    wait (started);
    for (u = 0; frames[u][55:48] != END; u = u + 1)
      if (frames[u][55:48] == SEND) begin
        sent   = {1'b1, frames[u][7:0], 1'b0};
        u_time = BIT - BIT / 50 + noise[31:16] % (BIT / 25 + 1);
        if (noise[15]) #(1 + noise[23:16]);
        for (u_bit = 0; u_bit < 10; u_bit = u_bit + 1) begin
          rx = sent[u_bit];
          #(u_time);
        end
      end else begin
        while (heard_count == checked_count) @(negedge clk);
        check(heard[checked_count] === frames[u][7:0], "UART byte", u);
        checked_count = checked_count + 1;
      end
    #(20 * BIT) check(heard_count == checked_count, "UART silence", u);
    done[0] = 1;
  end

  always begin
    @(negedge tx) #(BIT / 2);
    if (started) begin
      for (h_bit = 0; h_bit < 8; h_bit = h_bit + 1) #(BIT) hearing[h_bit] = tx;
      #(BIT) check(tx, "UART stop bit", u);
      heard[heard_count] = hearing;
      heard_count = heard_count + 1;
    end
  end

  // The FIFO, from a chip that is as slow as it may be.
  reg        rxf_n = 1, txe_n = 1, offering = 0;
  reg  [7:0] offered;
  wire       rd_n, wr_n;
  wire [7:0] data = offering ? offered : 8'bz;
  integer    f;

  coreswap_ft245 #(.PULSE(3)) fifo (
    .clk_i(clk), .rxf_ni(rxf_n), .txe_ni(txe_n), .rd_no(rd_n), .wr_no(wr_n), .data_io(data)
  );

  always @(negedge rd_n) if (started) check(!rxf_n, "RD# without RXF#", f);
  always @(negedge wr_n) if (started) check(!txe_n, "WR# without TXE#", f);

  initial begin
    wait (started);
    for (f = 0; frames[f][55:48] != END; f = f + 1) begin
      #(49 + (noise[31] ? noise[25:16] : 0));
      if (frames[f][55:48] == SEND) begin
        rxf_n = 0;
        @(negedge rd_n) {offering, offered} = {1'b1, ~frames[f][7:0]};
        #14 offered = frames[f][7:0];
        #16 check(!rd_n && data === offered, "RD# pulse", f);
        @(posedge rd_n) #1 offering = 0;
        #13 rxf_n = 1;
      end else begin
        txe_n = 0;
        @(negedge wr_n) check(data === frames[f][7:0], "FIFO byte", f);
        #30 check(!wr_n && data === frames[f][7:0], "WR# pulse", f);
        @(posedge wr_n) #14 txe_n = 1;
      end
    end
    done[1] = 1;
  end

  // The AXI slave. The master acts on falling edges, and knows there what the next rising one does.
  reg         awvalid = 0, wvalid = 0, bready = 0, arvalid = 0, rready = 0;
  wire        awready, wready, bvalid, arready, rvalid;
  wire [1:0]  bresp, rresp;
  wire [31:0] rdata;
  reg  [7:0]  operation;
  reg  [15:0] address;
  reg  [31:0] value;
  reg  [2:0]  owed, moved;  // the channels {AW, W, AR} that have yet to move, and that just did
  reg         answered, offered_answer;
  integer     a;

  coreswap_axi axi (
    .aclk(clk), .aresetn(started),
    .s_axi_awvalid(awvalid), .s_axi_awready(awready),
    .s_axi_awaddr(awvalid ? address[10:0] : noise[31:21]),
    .s_axi_wvalid(wvalid), .s_axi_wready(wready), .s_axi_wdata(wvalid ? value : noise),
    .s_axi_wstrb(operation == WRITE_PART ? 4'h3 : 4'hf),
    .s_axi_bvalid(bvalid), .s_axi_bready(bready), .s_axi_bresp(bresp),
    .s_axi_arvalid(arvalid), .s_axi_arready(arready),
    .s_axi_araddr(arvalid ? address[10:0] : noise[31:21]),
    .s_axi_rvalid(rvalid), .s_axi_rready(rready), .s_axi_rdata(rdata), .s_axi_rresp(rresp)
  );

  initial begin
    wait (started);
    for (a = 0; window[a][55:48] != END; a = a + 1) begin
      @(negedge clk) {operation, address, value} = window[a];
      owed = operation == READ || operation == POLL ? 3'b001 : 3'b110;
      {moved, answered, offered_answer} = 0;
      while (!answered) begin
        @(negedge clk) owed = owed & ~moved;
        {awvalid, wvalid, arvalid} = owed & ({awvalid, wvalid, arvalid} | noise[31:29]);
        {bready, rready} = noise[28:27];
        moved = {awvalid, wvalid, arvalid} & {awready, wready, arready};
        check(bvalid || rvalid ? owed == 0 : !offered_answer, "AXI handshake", a);
        offered_answer = bvalid || rvalid;
        answered = bvalid && bready || rvalid && rready;
      end
      if (operation == POLL && rdata !== value) a = a - 1;
      else if (rvalid) check(rdata === value && rresp == 0, "AXI read", a);
      else check(bresp == (operation == WRITE_PART ? 2 : 0), "AXI write", a);
    end
    done[2] = 1;
  end
endmodule
