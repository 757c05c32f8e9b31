using System.Buffers;
using System.Text.Json;

namespace Mq.Benchmarks.Processes;

/// <summary>A producer's and a worker's calls over HTTP, with no more than the runtime's own client.</summary>
internal sealed class HttpQueue(string url) : IDisposable
{
    public HttpClient Http { get; } =
        new(new SocketsHttpHandler { UseProxy = false })
        {
            BaseAddress = new Uri($"{url}/v1/queues/q/"),
            Timeout = Timeout.InfiniteTimeSpan,
        };

    /// <summary>Publishes the bodies with these numbers as one batch, and returns the first id.</summary>
    public async Task<string> PublishAsync(IEnumerable<int> numbers)
    {
        using var answer = await PostAsync(
            "batches?timeout=forever",
            List("messages", numbers, (json, number) =>
                json.WriteString("body"u8, Body.Write(number, stackalloc byte[Body.Size]))
            )
        );
        return answer.RootElement.GetProperty("ids")[0].GetString()!;
    }

    /// <summary>
    /// Takes what is ready, gives each body's number to <paramref name="handle"/>, acknowledges, and returns how many.
    /// </summary>
    public async Task<int> WorkAsync(
        string consumer,
        int max,
        Action<int>? handle = null,
        CancellationToken cancellation = default
    )
    {
        using var taken = await PostAsync($"consumers/{consumer}/take?max={max}&timeout=forever", null, cancellation);
        var deliveries = taken.RootElement.GetProperty("deliveries");
        using var answer = await PostAsync(
            $"consumers/{consumer}/ack",
            List("items", deliveries.EnumerateArray(), (json, delivery) =>
            {
                handle?.Invoke(
                    Body.NumberOf(
                        System.Runtime.InteropServices.JsonMarshal.GetRawUtf8Value(delivery.GetProperty("body"u8))[1..]
                    )
                );
                json.WritePropertyName("lease"u8);
                delivery.GetProperty("lease"u8).WriteTo(json);
            }),
            CancellationToken.None
        );
        return answer.RootElement.GetProperty("stale").GetArrayLength() == 0
            ? deliveries.GetArrayLength()
            : throw new InvalidOperationException("A lease was stale.");
    }

    public async Task<JsonElement> GetAsync(string path) => JsonElement.Parse(await Http.GetByteArrayAsync(path));

    public async Task<JsonDocument> PostAsync(
        string path,
        HttpContent? content,
        CancellationToken cancellation = default
    )
    {
        using var request = new HttpRequestMessage(HttpMethod.Post, path) { Content = content };
        using var response = await Http.SendAsync(request, HttpCompletionOption.ResponseHeadersRead, cancellation);
        return await JsonDocument.ParseAsync(
            await response.EnsureSuccessStatusCode().Content.ReadAsStreamAsync(cancellation),
            default,
            cancellation
        );
    }

    public void Dispose() => Http.Dispose();

    private static ReadOnlyMemoryContent List<T>(string name, IEnumerable<T> items, Action<Utf8JsonWriter, T> write)
    {
        var buffer = new ArrayBufferWriter<byte>(8192);
        using (var json = new Utf8JsonWriter(buffer))
        {
            json.WriteStartObject();
            json.WriteStartArray(name);
            foreach (var item in items)
            {
                json.WriteStartObject();
                write(json, item);
                json.WriteEndObject();
            }
            json.WriteEndArray();
            json.WriteEndObject();
        }
        return new ReadOnlyMemoryContent(buffer.WrittenMemory);
    }
}
