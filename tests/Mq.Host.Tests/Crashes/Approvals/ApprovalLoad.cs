using System.Text.Json;

namespace Mq.Host.Tests.Crashes;

/// <summary>
/// Producers, workers, approvers and an operator on the <see cref="ApprovalQueue"/>. They know nothing of the faults.
/// </summary>
internal sealed class ApprovalLoad : IDisposable
{
    private const string Route = ApprovalQueue.Route;

    private readonly ApprovalHistory _history = new();
    private readonly Caller _caller;
    private readonly Task[] _people;
    private readonly Task[] _workers;
    private volatile bool _draining;
    private volatile bool _drained;

    public ApprovalLoad(Func<IReadOnlyList<string>> urls, int seed)
    {
        _caller = new Caller(urls);
        var seeds = new Random(seed);
        Func<Random, Task>[] people = [PublishAsync, SignalAsync, SignalAsync, InterveneAsync, PauseAsync];
        _people = [.. people.Select(act => RepeatAsync(act, new Random(seeds.Next()), until: () => _draining))];
        _workers =
        [
            .. ApprovalQueue
                .Pulled.Append("verify")
                .Select(consumer =>
                    RepeatAsync(random => WorkAsync(consumer, random), new Random(seeds.Next()), until: () => _drained)
                ),
        ];
    }

    /// <summary>Goes on until each kind of thing has happened, and then works until the queue is empty.</summary>
    public async Task<ApprovalHistory> DrainAsync()
    {
        await UntilAsync("each kind of thing has happened", async () =>
            await TryListDeadAsync() && _history.Counts().Values.All(count => count > 0)
        );
        _draining = true;
        await Task.WhenAll(_people);
        await UntilAsync("the approvals are all done", async () =>
            await _caller.CallAsync(Route) is { Told: Told.Yes } status
            && status.Json.GetProperty("depth").GetInt32() == 0
        );
        _drained = true;
        await Task.WhenAll(_workers);
        await UntilAsync("dead letters are listed", TryListDeadAsync);
        return _history;
    }

    public void Dispose() => _caller.Dispose();

    private static async Task RepeatAsync(Func<Random, Task> act, Random random, Func<bool> until)
    {
        while (!until())
        {
            await Task.Delay(random.Next(80));
            await act(random);
        }
    }

    private static string? AnyKey(Random random) => random.Next(2) == 0 ? $"k{random.Next(8)}" : null;

    private Task UntilAsync(string what, Func<Task<bool>> condition) => Patiently.UntilAsync(what, async () =>
        {
            await Task.WhenAll(_people.Concat(_workers).Where(task => task.IsFaulted));
            return await condition();
        });

    private async Task<(Call Call, Answer Answer)> CallAsync(
        string path,
        object? body = null,
        HttpMethod? method = null
    )
    {
        var text = body is null ? "" : JsonSerializer.Serialize(body);
        var answer = await _caller.CallAsync(Route + path, text, method);
        var told = answer.Code is "conflict" or "not-found" ? Told.No : answer.Told;
        return (new Call(answer.Asked, DateTime.UtcNow, told), answer);
    }

    private Order? RecentOrder(Random random, int among)
    {
        var recent = _history.Orders.TakeLast(among).ToList();
        return recent.Count == 0 ? null : recent[random.Next(recent.Count)];
    }

    private async Task PublishAsync(Random random)
    {
        var key = AnyKey(random);
        var group = random.Next(4) == 0 ? null : $"g{random.Next(2)}";
        DateTime? at = random.Next(4) == 0 ? DateTime.UtcNow.AddMilliseconds(random.Next(600)) : null;
        DateTime? expires = random.Next(5) == 0 ? DateTime.UtcNow.AddMilliseconds(random.Next(900)) : null;
        var message = new
        {
            body = "order",
            key,
            group,
            at,
            expires,
        };
        var (call, answer) = await CallAsync("/batches?timeout=0s", new { messages = new[] { message } });
        if (call.Told == Told.Yes)
            _history.Orders.Enqueue(
                new Order(answer.Json.GetProperty("ids")[0].GetString()!, call, key, group, at, expires)
            );
    }

    private async Task SignalAsync(Random random)
    {
        if (RecentOrder(random, among: 6) is not { } order || random.Next(3) == 0)
            return;
        var key = random.Next(3) == 0 ? order.Key : null;
        var text = $"signal {Guid.NewGuid()}";
        var approves = random.Next(6) > 0;
        var address = key is null ? $"id={order.Id}" : $"key={key}";
        var (call, answer) = await CallAsync(
            $"/consumers/approve/signal?{address}",
            approves ? new { result = text } : new { error = text }
        );
        var id = key is null ? order.Id : null;
        _history.Signals.Enqueue(
            new GivenSignal(call.Told == Told.Yes ? answer.Text("id") : id, key, text, approves, call)
        );
    }

    private async Task InterveneAsync(Random random)
    {
        if (random.Next(8) == 0 && RecentOrder(random, among: 6) is { } pending)
        {
            var (call, _) = await CallAsync($"/messages/{pending.Id}?pending=true", method: HttpMethod.Delete);
            _history.Cancels.Enqueue(new Intervention(pending.Id, call));
        }
        if (random.Next(4) == 0 && RecentOrder(random, among: 40) is { } dead)
        {
            var (call, answer) = await CallAsync("/redrive?timeout=0s", new { ids = new[] { dead.Id } });
            var wasPassedOver = call.Told == Told.Yes && answer.Json.GetProperty("redriven").GetInt32() == 0;
            _history.Redrives.Enqueue(new Intervention(dead.Id, wasPassedOver ? call with { Told = Told.No } : call));
        }
    }

    private async Task PauseAsync(Random random)
    {
        if (random.Next(20) > 0)
            return;
        var (pause, _) = await CallAsync("/consumers/charge/pause");
        await Task.Delay(random.Next(400));
        var (resume, _) = await CallAsync("/consumers/charge/resume");
        if (pause.Told == Told.Yes)
            _history.Pauses.Enqueue((pause.Ended, resume.Began));
        while (resume.Told != Told.Yes)
            (resume, _) = await CallAsync("/consumers/charge/resume");
    }

    private async Task WorkAsync(string consumer, Random random)
    {
        // A short wait, so that a take that began after some moment is soon followed by another.
        var (take, answer) = await CallAsync($"/consumers/{consumer}/take?max=8&timeout=20ms");
        if (take.Told != Told.Yes)
            return;
        var taken = answer.Json.GetProperty("deliveries").Deserialize<Taken[]>(JsonSerializerOptions.Web)!;
        if (taken.Length == 0)
            return;
        await Task.Delay(random.Next(60));
        var (ack, _) = await CallAsync(
            $"/consumers/{consumer}/ack",
            new { items = taken.Select(one => new { lease = one.Lease }) }
        );
        foreach (var one in taken)
            _history.Leases.Enqueue(
                new Leased(one.Id, consumer, take, ack, Approval: one.Results.Values.SingleOrDefault())
            );
    }

    private async Task<bool> TryListDeadAsync()
    {
        var answer = await _caller.CallAsync($"{Route}/dead?max=10000");
        if (answer.Told != Told.Yes)
            return false;
        var letters = answer.Json.GetProperty("messages").Deserialize<DeadLetter[]>(JsonSerializerOptions.Web)!;
        _history.Dead = letters.ToDictionary(
            letter => letter.Id,
            letter => letter.Deliveries.Values.First(step => step.State == "failed").Error!
        );
        return true;
    }

    private sealed record Taken(string Id, string Lease, Dictionary<string, string> Results);

    private sealed record DeadLetter(string Id, Dictionary<string, Step> Deliveries);

    private sealed record Step(string State, string? Error);
}
