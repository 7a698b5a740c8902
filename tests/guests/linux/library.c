/* A shared library, for linked.c. */
static __thread int calls = ANSWER;

int answer(void) { return calls++; }
int peek(volatile int *addr) { return *addr + 1; }
