#include "common.h"
#include "txc.h"

int main() {
    txc_info info;
    return txc_read_info(NOT_A_STREAM, sizeof NOT_A_STREAM, &info) != TXC_NOT_A_STREAM;
}
