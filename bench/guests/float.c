// Dense floating point: a matrix product, bodies under gravity, and libm. The argument is the rounds.

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define N 24

static double a[N][N], b[N][N], place[N][3], speed[N][3];

static void multiply(void) {
    for (int i = 0; i < N; i++)
        for (int j = 0; j < N; j++) {
            double sum = 0;
            for (int k = 0; k < N; k++)
                sum += a[i][k] * a[k][j];
            b[i][j] = sum;
        }
}

static void attract(void) {
    for (int i = 0; i < N; i++)
        for (int j = 0; j < N; j++) {
            double square = 0.01, apart[3];
            for (int k = 0; k < 3; k++) {
                apart[k] = place[j][k] - place[i][k];
                square += apart[k] * apart[k];
            }
            double pull = 0.001 / (square * sqrt(square));
            for (int k = 0; k < 3; k++)
                speed[i][k] += apart[k] * pull;
        }
    for (int i = 0; i < N; i++)
        for (int k = 0; k < 3; k++)
            place[i][k] += speed[i][k] * 0.01;
}

int main(int argc, char **argv) {
    for (int i = 0; i < 3 * N; i++)
        place[i / 3][i % 3] = cos(i);
    for (int round = argc > 1 ? atoi(argv[1]) : 1; round > 0; round--) {
        for (int i = 0; i < N; i++)
            for (int j = 0; j < N; j++)
                a[i][j] = sin(b[i][j] + place[j][i % 3]);
        multiply();
        attract();
    }
    printf("%a %a\n", b[1][2], place[3][1]);
}
