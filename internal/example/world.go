package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"

	"github.com/cedar-policy/cedar-go/types"
)

const (
	clientsPerClinic = 20
	petsPerClinic    = 30
	invoicesPerPet   = 2
)

// A world holds the entities, and who belongs with what.
type world struct {
	entities []types.Entity
	clinics  []*clinic
}

type clinic struct {
	uid                               types.EntityUID
	vets, nurses, reception, cashiers []types.EntityUID
	pets                              []pet
}

type pet struct {
	uid, keeper types.EntityUID
	invoices    []types.EntityUID
}

func newWorld(random *rand.Rand) *world {
	w := &world{}
	for _, job := range []string{"cashier", "it", "medic", "reception"} {
		w.add("Job", job, nil)
	}
	for i, name := range []string{"harbour", "hillside", "meadow", "riverside"} {
		c := &clinic{uid: w.add("Clinic", name, nil)}
		c.vets = w.hire(c, "vet", "medic", 3)
		c.nurses = w.hire(c, "nurse", "medic", 4)
		c.reception = w.hire(c, "desk", "reception", 2)
		c.cashiers = w.hire(c, "cashier", "cashier", 2)
		w.register(c, i, random)
		w.clinics = append(w.clinics, c)
	}
	w.hire(w.clinics[0], "it", "it", 2)
	return w
}

func (w *world) add(kind types.EntityType, id string, attributes types.RecordMap, parents ...types.EntityUID) types.EntityUID {
	uid := types.NewEntityUID(kind, types.String(id))
	w.entities = append(w.entities, types.Entity{
		UID: uid, Attributes: types.NewRecord(attributes), Parents: types.NewEntityUIDSet(parents...),
	})
	return uid
}

func (w *world) hire(c *clinic, title string, job types.String, count int) []types.EntityUID {
	workers := make([]types.EntityUID, count)
	for i := range workers {
		workers[i] = w.add("Worker", fmt.Sprintf("%s-%s-%d", c.uid.ID, title, i+1),
			types.RecordMap{"clinic": c.uid, "licensed": types.Boolean(title == "vet")},
			types.NewEntityUID("Job", job))
	}
	return workers
}

// register gives the nth clinic its clients, their pets and their invoices. Some clients keep several pets.
func (w *world) register(c *clinic, nth int, random *rand.Rand) {
	clients := make([]types.EntityUID, clientsPerClinic)
	for i := range clients {
		clients[i] = w.add("Client", fmt.Sprintf("c-%d", 101+nth*clientsPerClinic+i), nil)
	}
	species := []types.String{"dog", "dog", "dog", "cat", "cat", "rabbit"}
	for i := range petsPerClinic {
		number := nth*petsPerClinic + i
		p := pet{keeper: oneOf(random, clients)}
		if i < len(clients) {
			p.keeper = clients[i]
		}
		p.uid = w.add("Pet", fmt.Sprintf("p-%d", 201+number),
			types.RecordMap{"clinic": c.uid, "keeper": p.keeper, "species": oneOf(random, species)})
		for j := range invoicesPerPet {
			id := fmt.Sprintf("inv-%d", 5001+number*invoicesPerPet+j)
			p.invoices = append(p.invoices, w.add("Invoice", id, types.RecordMap{"pet": p.uid}))
		}
		c.pets = append(c.pets, p)
	}
}

func (w *world) store() types.EntityMap {
	store := types.EntityMap{}
	for _, e := range w.entities {
		store[e.UID] = e
	}
	return store
}

// entitiesJSON returns Cedar's entity format, an entity a line.
func (w *world) entitiesJSON() ([]byte, error) {
	type record struct {
		UID     types.ImplicitlyMarshaledEntityUID   `json:"uid"`
		Attrs   types.Record                         `json:"attrs"`
		Parents []types.ImplicitlyMarshaledEntityUID `json:"parents"`
	}
	lines := make([][]byte, len(w.entities))
	for i, e := range w.entities {
		r := record{types.ImplicitlyMarshaledEntityUID(e.UID), e.Attributes, []types.ImplicitlyMarshaledEntityUID{}}
		for parent := range e.Parents.All() { // there is at most one
			r.Parents = append(r.Parents, types.ImplicitlyMarshaledEntityUID(parent))
		}
		var err error
		if lines[i], err = json.Marshal(r); err != nil {
			return nil, err
		}
	}
	return fmt.Appendf(nil, "[\n  %s\n]\n", bytes.Join(lines, []byte(",\n  "))), nil
}

func oneOf[T any](random *rand.Rand, items []T) T { return items[random.IntN(len(items))] }

// favouring picks early items far more often than late ones, as real use does.
func favouring[T any](random *rand.Rand, items []T) T {
	return oneOf(random, items[:1+random.IntN(len(items))])
}
