/** Where a container's bytes come from. Reads never overlap. A failure is an `IO` error, never the end. */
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
  /** Releases the input, and ends a pending read. May be repeated. */
  close(): Promise<void>;
  /**
   * Offered by unseekable sources: takes in all the rest, and returns a seekable source with the same offsets, valid
   * from `byteOffset` on. `held` is what has been read from there so far. Closing this source closes that one too.
   */
  spool?(byteOffset: number, held: Uint8Array): Promise<ByteSource>;
}
