namespace Mq.Host.Tests.Crashes;

/// <summary>
/// The queue under load: top, then left and right, then bottom, then tail. Handlers and workers each follow both kinds.
/// </summary>
internal static class Diamond
{
    public const string Route = "/v1/queues/q";
    public const int Capacity = 100;

    /// <summary>From docs/guarantees.md: concurrency × batch size + 1,024.</summary>
    public const int RepeatBound = (1 * 500) + 1024;

    /// <summary>
    /// The one handler with an order window. It is the first, since behind one without a window it would get a key's
    /// messages one by one.
    /// </summary>
    public const string Windowed = "top";

    public const int OrderWindow = 3;

    /// <summary>Each consumer's dependencies, direct and indirect.</summary>
    public static Dictionary<string, string[]> After { get; } =
        new()
        {
            ["top"] = [],
            ["left"] = ["top"],
            ["right"] = ["top"],
            ["bottom"] = ["top", "left", "right"],
            ["tail"] = ["top", "left", "right", "bottom"],
        };

    /// <summary>Last first: reading files in this order is what can show a line that came too early.</summary>
    public static string[] Handlers { get; } = ["tail", "right", "top"];

    public static string[] Pulled { get; } = ["left", "bottom"];

    /// <summary>
    /// No attempts run out, and no handler or de-duplication key times out, however long the machine stalls.
    /// </summary>
    public static string Config { get; } =
        $$"""
            patient { retry { attempts = 1000, backoff = 10ms, max-backoff = 50ms } }
            handler = ${patient} { type = file, timeout = 30d }
            worker = ${patient} { type = pull, lease = 1s }
            mq.audit.keep = 1s
            mq.queues.q {
              capacity = {{Capacity}}
              dedupe-window = 30d
              consumers {
                top = ${handler} { path = "top.txt", order-window = {{OrderWindow}} }
                left = ${worker} { after = [top] }
                right = ${handler} { path = "right.txt", after = [top] }
                bottom = ${worker} { after = [left, right] }
                tail = ${handler} { path = "tail.txt", after = [bottom] }
              }
            }
            """;

    /// <summary>A name ends in its body's size, so that any body can be checked without keeping it.</summary>
    public static string BodyOf(string name) =>
        $"{name} {new string('x', int.Parse(name[(name.LastIndexOf('-') + 1)..]))}$";

    /// <summary>A damaged body gets a name that nobody has sent.</summary>
    public static string NameOf(string body) =>
        body.Split(' ', 2)[0] is var name
        && ushort.TryParse(name[(name.LastIndexOf('-') + 1)..], out _)
        && body == BodyOf(name)
            ? name
            : $"damaged: {body[..Math.Min(40, body.Length)]}";
}
