export type ErrorCode =
  | "not-a-stream"
  | "newer-format"
  | "other-model"
  | "damaged"
  | "too-large"
  | "bad-view"
  | "bad-map"
  | "wrong-call"
  | "no-surface"
  | "bad-argument"
  | "unsupported";

/** Why a stream was not decoded. The message names the cause, and the way out if there is one. */
export class TexcodecError extends Error {
  override readonly name = "TexcodecError";
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string) {
    super(message);
    this.code = code;
  }
}
