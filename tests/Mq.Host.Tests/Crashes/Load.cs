using System.Text.Json;

namespace Mq.Host.Tests.Crashes;

/// <summary>
/// Paced producers and workers on the <see cref="Diamond"/>. They know the hosts' addresses, and nothing of the faults.
/// </summary>
internal sealed class Load : IDisposable
{
    private readonly Caller _caller;
    private readonly Recorder _recorder;
    private readonly bool _inCluster;
    private readonly string[] _pulled;
    private readonly Task[] _producers;
    private readonly Task[] _workers;
    private volatile bool _draining;
    private volatile bool _drained;
    private int _acknowledged;
    private int _deliveriesLeft;

    public Load(Func<IReadOnlyList<string>> urls, Recorder recorder, int seed)
        : this(new Caller(urls), recorder, seed, Diamond.Pulled, inCluster: false) { }

    /// <summary>
    /// In a cluster the queue has partitions, and the producers slow down before it is full, so that a refusal there
    /// always comes from a fault.
    /// </summary>
    public Load(Caller caller, Recorder recorder, int seed, string[] pulled, bool inCluster)
    {
        _caller = caller;
        _recorder = recorder;
        _pulled = pulled;
        _inCluster = inCluster;
        var seeds = new Random(seed);
        _producers = [.. Enumerable.Range(0, 4).Select(producer => ProduceAsync(producer, new Random(seeds.Next())))];
        _workers = [.. pulled.Concat(pulled).Select(consumer => WorkAsync(consumer, new Random(seeds.Next())))];
    }

    /// <summary>
    /// Waits until workers have finished that many more deliveries, so that a slow machine does the same work.
    /// </summary>
    public Task ProgressAsync(int deliveries)
    {
        var goal = _acknowledged + deliveries;
        return UntilAsync("the workers make progress", () => Task.FromResult(_acknowledged >= goal));
    }

    /// <summary>Stops publishing, and works until the queue is empty.</summary>
    public async Task<History> DrainAsync()
    {
        _draining = true;
        await UntilAsync("the queue is empty", async () =>
            _producers.All(p => p.IsCompletedSuccessfully)
            && await _caller.CallAsync(Diamond.Route) is { Told: Told.Yes } status
            && status.Json.GetProperty("depth").GetInt32() == 0
        );
        _drained = true;
        await Task.WhenAll(_workers);
        var dead = new Answer("dropped");
        await UntilAsync("dead letters are listed", async () =>
            (dead = await _caller.CallAsync($"{Diamond.Route}/dead")).Told == Told.Yes
        );
        return _recorder.ToHistory([
            .. dead
                .Json.GetProperty("messages")
                .EnumerateArray()
                .Where(message =>
                    message.GetProperty("deliveries").GetRawText().Contains(Logged.Blame, StringComparison.Ordinal)
                )
                .Select(message => Diamond.NameOf(message.GetProperty("body").GetString()!)),
        ]);
    }

    public void Dispose() => _caller.Dispose();

    private Task UntilAsync(string what, Func<Task<bool>> condition) => Patiently.UntilAsync(what, async () =>
        {
            await Task.WhenAll(_producers.Concat(_workers).Where(task => task.IsFaulted));
            return await condition();
        });

    private async Task ProduceAsync(int producer, Random random)
    {
        for (var request = 0; !_draining; request++)
        {
            var isAhead = _inCluster && _deliveriesLeft > Diamond.Capacity * _pulled.Length;
            await Task.Delay(random.Next(isAhead ? 1000 : 60));
            var (key, dedupe) = (random.Next(2) == 0 ? $"k{random.Next(24)}" : null, random.Next(4) > 0);
            var names = Enumerable
                .Range(0, random.Next(3) == 0 ? random.Next(2, 9) : 1)
                .Select(place => $"p{producer}-{request}-{place}-{random.Next(random.Next(3) == 0 ? 65_000 : 300)}")
                .ToList();
            // De-duplication keys alone would scatter a batch over partitions, which is refused.
            key ??= _inCluster && dedupe && names.Count > 1 ? $"k{random.Next(24)}" : null;
            var (began, told, ids) = (_recorder.Tick(), Told.No, new List<string[]>());
            // Some repeat a publish that was confirmed, as if the answer had been lost.
            var (confirmations, tries) = (dedupe && random.Next(10) == 0 ? 2 : 1, 0);
            do
            {
                await Task.Delay(tries++ == 0 ? 0 : 50);
                var answer = await PublishAsync(names, key, dedupe);
                if (answer.Told == Told.Yes)
                    ids.Add(
                        names.Count == 1 ? [answer.Text("id")] : answer.Json.GetProperty("ids").Deserialize<string[]>()!
                    );
                told =
                    ids.Count > 0 ? Told.Yes
                    : told == Told.Unknown ? told
                    : answer.Told;
            } while (dedupe && told != Told.No && ids.Count < confirmations);
            var when = new Between(began, _recorder.Tick());
            Interlocked.Add(ref _deliveriesLeft, told == Told.Yes ? names.Count * _pulled.Length : 0);
            foreach (var (place, name) in names.Index())
                _recorder.Sent.Enqueue(
                    new Sent(name, key, place, when, told, [.. ids.Select(all => all[place])], tries > confirmations)
                );
        }
    }

    private Task<Answer> PublishAsync(List<string> names, string? key, bool dedupe) =>
        names is [var name]
            ? _caller.CallAsync(
                $"{Diamond.Route}/messages?timeout=0s{(key is null ? "" : $"&key={key}")}{(dedupe ? $"&dedupe={name}" : "")}",
                Diamond.BodyOf(name)
            )
            : _caller.CallAsync(
                $"{Diamond.Route}/batches?timeout=0s",
                JsonSerializer.Serialize(
                    new
                    {
                        messages = names.Select(n => new
                        {
                            body = Diamond.BodyOf(n),
                            key,
                            dedupe = dedupe ? n : null,
                        }),
                    }
                )
            );

    private async Task WorkAsync(string consumer, Random random)
    {
        var route = $"{Diamond.Route}/consumers/{consumer}";
        while (!_drained)
        {
            await Task.Delay(random.Next(40));
            var asked = _recorder.Tick();
            if (
                await _caller.CallAsync($"{route}/take?max={random.Next(1, 12)}&timeout=500ms", "")
                is not { Told: Told.Yes } taken
            )
                continue;
            var when = new Between(asked, _recorder.Tick());
            var leases = taken.Json.GetProperty("deliveries").Deserialize<Leased[]>(JsonSerializerOptions.Web)!;
            await Task.Delay(random.Next(20));
            foreach (
                var group in leases.GroupBy(_ =>
                    random.Next(100) switch
                    {
                        < 2 => Reply.None,
                        < 8 => Reply.Nack,
                        _ => Reply.Ack,
                    }
                )
            )
            {
                // The dependencies' lines must be there by now, and the dependents' not yet.
                _recorder.ReadFiles();
                var (began, items) = (
                    _recorder.Tick(),
                    JsonSerializer.Serialize(new { items = group.Select(one => new { lease = one.Lease }) })
                );
                var answer =
                    group.Key == Reply.None
                        ? new Answer("dropped")
                        : await _caller.CallAsync($"{route}/{(group.Key == Reply.Ack ? "ack" : "nack")}", items);
                var replied = new Between(began, _recorder.Tick());
                foreach (var one in group)
                {
                    var stale =
                        answer.Told == Told.Yes
                        && answer.Json.GetProperty("stale").EnumerateArray().Any(lease => lease.ValueEquals(one.Lease));
                    var seen = new Seen(Diamond.NameOf(one.Body), consumer, when)
                    {
                        Id = one.Id,
                        Attempt = one.Attempt,
                        Redelivered = one.Redelivered,
                    };
                    _recorder.Seen.Enqueue(
                        seen = seen with { Reply = group.Key, Replied = replied, Told = stale ? Told.No : answer.Told }
                    );
                    Interlocked.Add(ref _acknowledged, seen.Acknowledged ? 1 : 0);
                    Interlocked.Add(ref _deliveriesLeft, seen.MayHaveSucceeded ? -1 : 0);
                }
            }
        }
    }

    private sealed record Leased(string Id, string Body, int Attempt, bool Redelivered, string Lease);
}
