const KEPT_CHARACTERS = 16_384;
/** Room for the head of a sanitizer's report, which is the part that says where. */
const SHOWN_LINES = 40;
const SHOWN_LINE_LENGTH = 200;

/** The last of what a program has said, however much that is. */
export class Tail {
  private text = '';

  add(text: string): void {
    this.text = (this.text + text).slice(-KEPT_CHARACTERS);
  }

  clear(): void {
    this.text = '';
  }

  /** A sentence, with the last lines below it. */
  below(sentence: string): string {
    const lines = this.text.split(/\r?\n/).filter((line) => line.trim() !== '');
    return [sentence, ...lines.slice(-SHOWN_LINES).map((line) => line.slice(0, SHOWN_LINE_LENGTH))].join(
      '\n',
    );
  }
}
