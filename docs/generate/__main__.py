import sys

from . import DOCS, interface, regenerated

for page in sorted(DOCS.glob("*.md")):
    if (text := regenerated(page)) != page.read_text("utf-8"):
        page.write_text(text, "utf-8")
        print(f"Rewrote docs/{page.name}")

pinned, today = interface.pinned(), interface.signatures()
if broken := interface.breaks(pinned, today):
    advice = f"Undo this. If the break is meant, delete those lines of {interface.PINNED}."
    sys.exit("\n".join(["The public interface has broken:", *broken, advice]))
if today != pinned:
    interface.pin(today)
    print(f"Pinned what is new in {interface.PINNED.name}")
