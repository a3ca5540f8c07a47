/** Finds the outermost objects of JSON text that comes in pieces. */
export class ObjectScanner {
  /** How many objects are open. */
  depth = 0;
  private inString = false;
  private isEscaped = false;

  /** Where the outermost objects have their braces, where brackets and commas lie between them, and where lines end. */
  marksIn(text: string): number[] {
    const marks: number[] = [];
    for (let i = 0; i < text.length; i++) if (this.isMark(text[i])) marks.push(i);
    return marks;
  }

  private isMark(character: string): boolean {
    if (character === "\n" || character === "\r") {
      // A JSON string never spans lines.
      this.inString = false;
      this.isEscaped = false;
      return true;
    }
    if (this.isEscaped) this.isEscaped = false;
    else if (character === '"') this.inString = !this.inString;
    else if (this.inString) this.isEscaped = character === "\\";
    else if (character === "{") return this.depth++ === 0;
    else if (character === "}") return this.depth > 0 && --this.depth === 0;
    else return this.depth === 0 && "[,]".includes(character);
    return false;
  }
}
