#include "names.h"

#include "common.h"

/* Controls, marks that hide or reorder text, surrogates and private use, as first and last. */
static const int32_t UNPRINTABLE[][2] = {
    {0, 0x1F},        {0x7F, 0x9F},     {0xAD, 0xAD},       {0x600, 0x605},     {0x61C, 0x61C},
    {0x6DD, 0x6DD},   {0x70F, 0x70F},   {0x180E, 0x180E},   {0x200B, 0x200B},   {0x200E, 0x200F},
    {0x2028, 0x202E}, {0x2060, 0x206F}, {0xD800, 0xF8FF},   {0xFDD0, 0xFDEF},   {0xFEFF, 0xFEFF},
    {0xFFF0, 0xFFFB}, {0xFFFE, 0xFFFF}, {0xE0000, 0xE00FF}, {0xE01F0, 0x1FFFFF}};

static int lower(char letter) { return letter >= 'A' && letter <= 'Z' ? letter + 32 : letter; }

/* Step over one character of UTF-8 and return it, or 0 if it is not well formed. */
static int32_t next_character(const char *name, int *at) {
    static const int32_t least[] = {0, 0x80, 0x800, 0x10000};
    int32_t character = (uint8_t)name[(*at)++];
    if (character < 0x80)
        return character;
    if (character < 0xC0 || character >= 0xF8)
        return 0;
    int more = 1 + (character >= 0xE0) + (character >= 0xF0);
    character &= 0x3F >> more;
    for (int k = 0; k < more; k++) {
        int32_t byte = (uint8_t)name[(*at)++];
        if ((byte & 0xC0) != 0x80)
            return 0;
        character = character << 6 | (byte & 0x3F);
    }
    return character < least[more] ? 0 : character;
}

static int is_allowed(int32_t character) {
    for (size_t k = 0; k < sizeof UNPRINTABLE / sizeof *UNPRINTABLE; k++)
        if (UNPRINTABLE[k][0] <= character && character <= UNPRINTABLE[k][1])
            return 0;
    for (const char *sign = "/\\:*?\"<>|"; *sign; sign++)
        if (character == *sign)
            return 0;
    return 1;
}

/* Whether it names a device on Windows. Below, # stands for a digit. */
static int is_reserved(const char *name) {
    static const char devices[][5] = {"con", "prn", "aux", "nul", "com#", "lpt#"};
    for (size_t k = 0; k < sizeof devices / sizeof *devices; k++) {
        const char *device = devices[k], *own = name;
        while (*device && (*device == '#' ? *own >= '0' && *own <= '9' : lower(*own) == *device)) {
            device++;
            own++;
        }
        if (!*device && (!*own || *own == '.'))
            return 1;
    }
    return 0;
}

int txc_is_plain(const char *name, int length) {
    for (int at = 0; at < length;)
        if (!is_allowed(next_character(name, &at)))
            return 0;
    return length && name[0] != '.' && !is_reserved(name);
}

int txc_same_but_for_case(const char *first, const char *second) {
    for (; lower(*first) == lower(*second); first++, second++)
        if (!*first)
            return 1;
    return 0;
}
