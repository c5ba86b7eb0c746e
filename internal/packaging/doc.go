// Package packaging holds only tests. They try cinch as it is shipped: installed from a clone, unpacked from a
// release archive and built into the image, and they lint the workflows that come with it.
package packaging
