const char NOT_A_STREAM[] = "not a stream";
