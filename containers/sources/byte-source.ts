/** Where a container's bytes come from. A failure is an `IO` error, never the end. */
export interface ByteSource {
  /** In bytes, if known. A seekable source always knows it. */
  readonly size: number | undefined;
  /** If false, a read may skip ahead but not go back. */
  readonly seekable: boolean;
  /** Whether reading it all is cheap: it is in memory or on a disk. */
  readonly local: boolean;
  /**
   * Between 1 and `maxBytes` bytes, as soon as there are any; none only at the end.
   * They stay valid and unchanged for as long as the caller keeps them.
   */
  read(byteOffset: number, maxBytes: number): Promise<Uint8Array>;
  /** Makes a read that is pending fail at once with `reason`, and gives up its request. Later reads work. */
  interrupt?(reason: unknown): void;
  /** The titles of a radio stream, rising by offset. Each is there before its byte is read. Whoever reads takes them off. */
  readonly titles?: SourceTitle[];
  /** Releases the input, and ends a pending read, with `reason` if that is given. May be repeated. */
  close(reason?: unknown): Promise<void>;
  /**
   * Offered by seekable sources whose reads depend on the one before: a source of the same bytes that can be read at
   * the same time, and is closed apart. Any other seekable source lets reads at different offsets overlap.
   */
  fork?(): ByteSource;
  /**
   * Offered by unseekable sources: takes in all the rest, and returns a seekable source with the same offsets, valid
   * from `byteOffset` on. `held` is what has been read from there so far. Closing this source closes that one too.
   */
  spool?(byteOffset: number, held: Uint8Array): Promise<ByteSource>;
}

/** What a radio station says that it plays from a byte of the audio on. */
export interface SourceTitle {
  readonly byteOffset: number;
  /** ICY's `StreamTitle` and `StreamUrl`. */
  readonly title: string;
  readonly url?: string;
}
