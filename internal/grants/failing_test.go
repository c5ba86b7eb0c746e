package grants_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/cedar-cinch/cinch/internal/grants"
)

// numbered returns entities whose level is always there and whose grade only sometimes. Both reach the ends of a Long.
func numbered(random *rand.Rand, counts map[string]int) []byte {
	numbers := []int64{math.MinInt64, -3, 0, 1, 2, 3, 5, 8, 13, math.MaxInt64}
	var entities []string
	for _, kind := range []string{"User", "Job"} {
		for i := range counts[kind] {
			attributes := fmt.Sprintf(`"level":%d`, numbers[random.IntN(len(numbers))])
			if random.IntN(4) > 0 {
				attributes += fmt.Sprintf(`,"grade":%d`, numbers[random.IntN(len(numbers))])
			}
			entities = append(entities, fmt.Sprintf(`{"uid":{"type":%q,"id":"%d"},"attrs":{%s},"parents":[]}`, kind, i, attributes))
		}
	}
	return []byte("[" + strings.Join(entities, ",") + "]")
}

func TestQuickCountsOfFailuresAgreeWithAskingEachRequest(t *testing.T) {
	const users, jobs = 210, 40
	random := rand.New(rand.NewPCG(1, 2))
	s, st := load(t, []byte(`entity User, Job { level: Long, grade?: Long }; action take appliesTo { principal: User, resource: Job };`),
		numbered(random, map[string]int{"User": users, "Job": jobs}))
	u := grants.New(s, st, grants.Options{})
	var texts []string
	for _, form := range []string{
		"principal.level %s resource.level", "resource.level %s principal.level", "principal.grade %s resource.level",
		"principal.level %s resource.grade", "resource has grade && resource.grade %s principal.level", "principal.grade %s 2", "resource.level %s 2",
	} {
		for _, operator := range []string{"<", "<=", ">", ">=", "==", "!="} {
			texts = append(texts, fmt.Sprintf(form, operator))
		}
	}
	for _, text := range texts {
		test := compile(t, u, text)
		failing := test.MostFailing()
		for job := range int32(jobs) {
			row := grants.NewBits(users)
			var points []grants.Point
			var want []int
			for user := range int32(users) {
				if at := (grants.Point{Principal: user, Resource: job}); random.IntN(3) > 0 {
					if test.At(at) != grants.Yes {
						want = append(want, len(points))
					}
					row.Set(user)
					points = append(points, at)
				}
			}
			if got := failing(row, len(points), job); got != len(want) {
				t.Fatalf("%s on job %d: MostFailing gives %d, want %d", text, job, got, len(want))
			}
			if got := slices.Collect(test.Doubtful(points)); !slices.Equal(got, want) {
				t.Fatalf("%s on job %d: Doubtful gives %v, want %v", text, job, got, want)
			}
		}
	}
}
