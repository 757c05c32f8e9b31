using System.Net.Http.Json;
using System.Text.Json;

namespace Mq.Host.Tests;

/// <summary>
/// One host for the tests that do not stop it. Each takes a queue of its own, so none sees another's messages.
/// </summary>
public sealed class SharedHost : IAsyncLifetime
{
    private const int QueuesOfEachKind = 30;

    private static readonly Dictionary<string, string> Kinds = new()
    {
        ["pull"] = "consumers.work { type = pull, retry.attempts = 1 }",
        ["small"] = "capacity = 5, max-message-size = 100, consumers.work { type = pull, retry.attempts = 1 }",
        ["log"] = "capacity = 40, consumers.print.type = log",
        ["empty"] = "capacity = unbounded",
        ["grouped"] = "group-capacity = 5, consumers.work.type = pull",
        ["handoff"] = "capacity = 0, consumers.work.type = pull",
    };

    private readonly Dictionary<string, int> _taken = [];

    internal HostProcess Host { get; private set; } = null!;

    public async Task InitializeAsync() =>
        Host = await HostProcess.StartAsync(
            string.Join(
                '\n',
                from kind in Kinds
                from number in Enumerable.Range(1, kind.Key is "pull" or "small" ? QueuesOfEachKind : 3)
                select $"mq.queues.{kind.Key}{number} {{ {kind.Value} }}"
            )
        );

    public async Task DisposeAsync() => await Host.DisposeAsync();

    /// <summary>The name of an unused queue of that kind.</summary>
    internal string Queue(string kind) => kind + (_taken[kind] = _taken.GetValueOrDefault(kind) + 1);

    internal async Task<JsonElement[]> TakeAsync(string queue, string query = "", string consumer = "work") =>
        [
            .. (await Host.PostAsync($"/v1/queues/{queue}/consumers/{consumer}/take?{query}"))
                .GetProperty("deliveries")
                .EnumerateArray(),
        ];

    /// <summary>Acknowledges, rejects or renews one delivery, and returns whether its lease was open.</summary>
    internal async Task<bool> SettleAsync(
        string queue,
        string verb,
        JsonElement delivery,
        string? text = null,
        string consumer = "work"
    )
    {
        var body = JsonSerializer.Serialize(
            new { items = new[] { new { lease = delivery.Text("lease"), result = text } } }
        );
        return (await Host.PostAsync($"/v1/queues/{queue}/consumers/{consumer}/{verb}", body))
                .GetProperty("stale")
                .GetArrayLength() == 0;
    }

    internal async Task<string> DeadLetterAsync(string queue, string body, string error)
    {
        var id = await Host.PublishAsync(queue, body);
        Assert.True(await SettleAsync(queue, "nack", Assert.Single(await TakeAsync(queue)), error));
        return id;
    }

    internal Task<HttpResponseMessage> SendAsync(string method, string path, string? body = null) =>
        Host.Http.SendAsync(
            new HttpRequestMessage(new HttpMethod(method), path)
            {
                Content = body is null ? null : new StringContent(body),
            }
        );
}

[CollectionDefinition(nameof(SharedHost))]
public sealed class SharedHostDefinition : ICollectionFixture<SharedHost>;

/// <summary>Reads the host's answers.</summary>
internal static class Answers
{
    public static JsonElement At(this JsonElement json, string path) =>
        path.Split('.').Aggregate(json, (parent, name) => parent.GetProperty(name));

    public static string? Text(this JsonElement json, string path) => json.At(path).GetString();

    public static long Number(this JsonElement json, string path) => json.At(path).GetInt64();

    public static JsonElement[] JsonLines(string text) =>
        [.. text.Split('\n', StringSplitOptions.RemoveEmptyEntries).Select(line => JsonElement.Parse(line))];

    /// <summary>Asserts a problem document with this status and code, and returns its detail.</summary>
    public static async Task<string> RefusedAsync(this Task<HttpResponseMessage> request, int status, string? code)
    {
        using var response = await request;
        Assert.True(
            status == (int)response.StatusCode,
            $"{response.StatusCode}: {await response.Content.ReadAsStringAsync()}"
        );
        Assert.Equal("application/problem+json", response.Content.Headers.ContentType?.MediaType);
        Assert.Equal(status is 429 or 503, response.Headers.RetryAfter is not null);
        var problem = await response.Content.ReadFromJsonAsync<JsonElement>();
        Assert.Equal(status, problem.Number("status"));
        Assert.Equal(code, problem.TryGetProperty("code", out var given) ? given.GetString() : null);
        return problem.Text("detail")!;
    }
}
