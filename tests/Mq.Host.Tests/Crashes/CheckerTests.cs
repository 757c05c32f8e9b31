namespace Mq.Host.Tests.Crashes;

public sealed class CheckerTests
{
    // Two messages of one key, one after the other, and a refused one. A kill at 108 repeats the first at "top".
    private static readonly History Sound = new(
        [
            new("a", "k", 0, new(1, 2), Told.Yes, ["id-a", "id-a"]),
            new("b", "k", 0, new(3, 4), Told.Yes, ["id-b"]),
            new("c", null, 0, new(5, 6), Told.No, []),
        ],
        [Line("a", "top", 105), .. Passage("a", 100), .. Passage("b", 200)],
        [new Fault(new(108, 109))],
        []
    );

    private static readonly Dictionary<string, (Rule Broken, History History)> Doctored = new()
    {
        ["an accepted message vanishes"] = (Rule.NothingAcceptedIsLost, Without(s => s.Name == "b")),
        ["one consumer is left out"] = (Rule.NothingAcceptedIsLost, Without(s => s is { Name: "b", Consumer: "tail" })),
        ["half a batch is stored"] = (
            Rule.NothingAcceptedIsLost,
            Sending([.. Batch(["d", "e"], null)], [.. Passage("d", 300)])
        ),
        ["a refused message appears"] = (Rule.NothingRefusedOrUnsentAppears, With([.. Passage("c", 300)])),
        ["a damaged body appears"] = (
            Rule.NothingRefusedOrUnsentAppears,
            With(Line(Diamond.NameOf("p-3 xx$"), "top", 300))
        ),
        ["a retry gets a second id"] = (
            Rule.StoredOnce,
            Sound with
            {
                Sent = [Sound.Sent[0] with { Ids = ["id-a", "id-z"] }, .. Sound.Sent.Skip(1)],
            }
        ),
        ["a worker sees a second id"] = (Rule.StoredOnce, With(Lease("b", "left", 225) with { Id = "id-z" })),
        ["an acknowledged delivery returns"] = (
            Rule.NoSuccessRunsAgain,
            With(Lease("b", "left", 225) with { Attempt = 2, Redelivered = true })
        ),
        ["a handler repeats with no crash"] = (Rule.NoSuccessRunsAgain, With(Line("b", "tail", 300))),
        ["a crash repeats a dependency"] = (
            Rule.NoSuccessRunsAgain,
            With(Line("b", "top", 300)) with
            {
                Faults = [.. Sound.Faults, new(new(290, 291))],
            }
        ),
        ["a repeat is not marked"] = (
            Rule.RepeatsAreMarked,
            With(Lease("b", "left", 214) with { Attempt = 0, Reply = Reply.None })
        ),
        ["a worker precedes a handler"] = (Rule.DependenciesComeFirst, Moving("b", "right", 245)),
        ["a handler precedes an ack"] = (Rule.DependenciesComeFirst, Moving("b", "tail", 240)),
        ["a key's messages swap"] = (Rule.KeysKeepTheirOrder, Moving("a", "tail", 300)),
        ["a batch's messages swap"] = (
            Rule.KeysKeepTheirOrder,
            Sending([.. Batch(["d", "e"], "j")], [.. Passage("e", 300), .. Passage("d", 400)])
        ),
        ["a crash repeats two of a key"] = (Rule.RepeatsAreBounded, Repeating(2, "j")),
        ["a window runs out of order"] = (Rule.KeysKeepTheirOrder, WindowWithCrash(before: "ed", after: "de")),
        ["a window is repeated out of order"] = (Rule.KeysKeepTheirOrder, WindowWithCrash(before: "de", after: "ed")),
        ["a crash repeats more than a window"] = (
            Rule.RepeatsAreBounded,
            WindowWithCrash(before: "defg", after: "defg")
        ),
        ["a crash repeats too much"] = (Rule.RepeatsAreBounded, Repeating(Diamond.RepeatBound + 1)),
    };

    public static TheoryData<string> Cases => [.. Doctored.Keys];

    [Fact]
    public void A_sound_history_passes_and_its_repeats_are_counted()
    {
        Assert.Empty(Checker.Check(Sound).Violations);
        var verdict = Checker.Check(Repeating(Diamond.RepeatBound));
        Assert.Empty(verdict.Violations);
        Assert.Equal(Diamond.RepeatBound, verdict.MostRepeated);
    }

    [Fact]
    public void A_crash_may_repeat_a_window_in_order()
    {
        var verdict = Checker.Check(WindowWithCrash(before: "def", after: "def"));

        Assert.Empty(verdict.Violations);
        Assert.Equal(3, verdict.MostRepeatedOfOneKey);
    }

    [Theory]
    [MemberData(nameof(Cases))]
    public void A_doctored_history_breaks_just_its_rule(string doctoring) =>
        Assert.Equal(
            [Doctored[doctoring].Broken],
            Checker.Check(Doctored[doctoring].History).Violations.Select(v => v.Rule).Distinct()
        );

    [Fact]
    public void Every_rule_has_a_doctored_history() =>
        Assert.Equal(Enum.GetValues<Rule>(), Doctored.Values.Select(d => d.Broken).Distinct().Order());

    private static Seen Line(string name, string consumer, long at) =>
        new(name, consumer, new(at, at + 1)) { File = consumer };

    private static Seen Lease(string name, string consumer, long at) =>
        new(name, consumer, new(at, at + 1))
        {
            Id = $"id-{name}",
            Attempt = 1,
            Reply = Reply.Ack,
            Replied = new(at + 3, at + 4),
            Told = Told.Yes,
        };

    private static Seen[] Passage(string name, long at) =>
        [
            Line(name, "top", at + 10),
            Lease(name, "left", at + 20),
            Line(name, "right", at + 30),
            Lease(name, "bottom", at + 40),
            Line(name, "tail", at + 50),
        ];

    private static IEnumerable<Sent> Batch(IEnumerable<string> names, string? key) =>
        names.Select((name, place) => new Sent(name, key, place, new(7, 8), Told.Unknown, []));

    private static History With(params Seen[] seen) => Sending([], seen);

    private static History Sending(Sent[] sent, Seen[] seen) =>
        Sound with
        {
            Sent = [.. Sound.Sent, .. sent],
            Seen = [.. Sound.Seen, .. seen],
        };

    private static History Without(Func<Seen, bool> gone) => Sound with { Seen = [.. Sound.Seen.Where(s => !gone(s))] };

    private static History Moving(string name, string consumer, long to) =>
        Sound with
        {
            Seen = [.. Sound.Seen.Select(s => s.Name == name && s.Consumer == consumer ? Line(name, consumer, to) : s)],
        };

    /// <summary>Each letter is a message of one key, as the consumer with the order window runs it.</summary>
    private static History WindowWithCrash(string before, string after)
    {
        var names = after.Order().Select(letter => $"{letter}").ToList();
        Seen[] seen =
        [
            .. before.Select((letter, i) => Line($"{letter}", Diamond.Windowed, 320 + (2 * i))),
            .. after.Select((letter, i) => Line($"{letter}", Diamond.Windowed, 360 + (2 * i))),
            .. names
                .SelectMany((name, i) => Passage(name, 400 + (100 * i)))
                .Where(run => run.Consumer != Diamond.Windowed),
        ];
        return Sending([.. Batch(names, "j")], seen) with { Faults = [.. Sound.Faults, new(new(340, 341))] };
    }

    private static History Repeating(int count, string? key = null)
    {
        var names = Enumerable.Range(0, count).Select(n => $"m{n}").ToList();
        var history = Sending(
            [.. Batch(names, key)],
            [.. names.SelectMany(name => Passage(name, 400).Append(Line(name, "tail", 500)))]
        );
        return history with
        {
            Sent = [.. history.Sent.Select(s => s with { Place = 0 })],
            Faults = [.. Sound.Faults, new(new(460, 461))],
        };
    }
}
