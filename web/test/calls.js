// Prints the answers to each [file, options] in the JSON on standard input.
import fs from "node:fs/promises";
import { text } from "node:stream/consumers";
import { answers } from "./answers.js";

console.log(await answers(await text(process.stdin), fs.readFile));
