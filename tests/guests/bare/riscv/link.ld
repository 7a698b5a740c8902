ENTRY(_start)
SECTIONS {
    . = 0x80000000;
    .text : { *(.start) *(.text*) }
    .rodata : { *(.rodata* .srodata*) }
    . = ALIGN(4096);
    .data : { *(.data* .sdata*) }
    .bss : { *(.sbss* .bss*) }
}
