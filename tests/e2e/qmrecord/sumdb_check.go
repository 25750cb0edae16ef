// Usage: sumdb_check VKEY RECORDS PATH...
//
// Holds checkpoints, both kinds of proof and folders of tiles to Go's sumdb packages, and to the
// tree that those make of the lines in RECORDS.
package main

import (
	"bytes"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/mod/sumdb/note"
	"golang.org/x/mod/sumdb/tlog"
)

const tileHeight = 8

var (
	verifier note.Verifier
	records  [][]byte
	stored   hashes
)

type hashes []tlog.Hash

func (all hashes) ReadHashes(indexes []int64) (found []tlog.Hash, err error) {
	for _, index := range indexes {
		found = append(found, all[index])
	}
	return found, nil
}

// A folder of tiles. Go's paths have the height in them, and those of tlog-tiles do not.
type folder string

func (folder) Height() int                     { return tileHeight }
func (folder) SaveTiles([]tlog.Tile, [][]byte) {}

func (root folder) ReadTiles(tiles []tlog.Tile) (found [][]byte, err error) {
	for _, tile := range tiles {
		path := strings.NewReplacer("tile/8/data", "tile/entries", "tile/8", "tile").Replace(tile.Path())
		found = append(found, must(os.ReadFile(filepath.Join(string(root), path))))
	}
	return found, nil
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func openCheckpoint(text string) tlog.Tree {
	var origin, root string
	var size int64

	opened := must(note.Open([]byte(text), note.VerifierList(verifier)))
	must(fmt.Sscanf(opened.Text, "%s\n%d\n%s\n", &origin, &size, &root))
	tree := tlog.Tree{N: size, Hash: must(tlog.ParseHash(root))}
	if origin != verifier.Name() || tree.Hash != must(tlog.TreeHash(size, stored)) {
		log.Fatal("the origin or the root is wrong")
	}
	return tree
}

func checkProof(text string) {
	var path []tlog.Hash
	var position int64

	body, checkpoint, _ := strings.Cut(text, "\n\n")
	lines := strings.Split(strings.TrimPrefix(body, "c2sp.org/tlog-proof@v1\n"), "\n")
	for _, line := range lines[1:] {
		path = append(path, must(tlog.ParseHash(line)))
	}
	tree := openCheckpoint(checkpoint)
	if strings.HasPrefix(text, "old ") {
		must(fmt.Sscanf(lines[0], "old %d", &position))
		check(tlog.CheckTree(path, tree.N, tree.Hash, position, must(tlog.TreeHash(position, stored))))
	} else {
		must(fmt.Sscanf(lines[0], "index %d", &position))
		check(tlog.CheckRecord(path, tree.N, tree.Hash, position, tlog.RecordHash(records[position])))
	}
}

func checkTiles(root folder) {
	tree := openCheckpoint(string(must(os.ReadFile(filepath.Join(string(root), "checkpoint")))))
	must(tlog.ProveRecord(tree.N, tree.N/2, tlog.TileHashReader(tree, root)))
	for _, tile := range tlog.NewTiles(tileHeight, 0, tree.N) {
		// NewTiles also lists the narrower forms of the last tile of a level.
		if tile.W < 1<<tileHeight && tile.N<<tileHeight+int64(tile.W) < tree.N>>(tileHeight*tile.L) {
			continue
		}
		compareTile(root, tile, must(tlog.ReadTileData(tile, stored)))
		if tile.L == 0 {
			var bundle []byte
			for _, record := range records[tile.N<<tileHeight:][:tile.W] {
				bundle = append(append(bundle, byte(len(record)>>8), byte(len(record))), record...)
			}
			tile.L = -1
			compareTile(root, tile, bundle)
		}
	}
}

func compareTile(root folder, tile tlog.Tile, wanted []byte) {
	if !bytes.Equal(must(root.ReadTiles([]tlog.Tile{tile}))[0], wanted) {
		log.Fatalf("%s is wrong", tile.Path())
	}
}

func main() {
	verifier = must(note.NewVerifier(os.Args[1]))
	records = bytes.Fields(must(os.ReadFile(os.Args[2])))
	for index, record := range records {
		stored = append(stored, must(tlog.StoredHashes(int64(index), record, stored))...)
	}
	for _, path := range os.Args[3:] {
		log.SetPrefix(path + ": ")
		if must(os.Stat(path)).IsDir() {
			checkTiles(folder(path))
		} else if text := string(must(os.ReadFile(path))); strings.HasSuffix(path, "proof") {
			checkProof(text)
		} else {
			openCheckpoint(text)
		}
	}
	fmt.Println(len(os.Args[3:]), "checked")
}
