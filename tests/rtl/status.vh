`define STATUS 7
