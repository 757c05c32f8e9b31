using System.Security.Cryptography;
using System.Text;

namespace Mq.AspNetCore.Dashboard;

/// <summary>A queue's dead letters, counted by consumer and by the shape of their errors.</summary>
internal sealed record DeadGroupsAnswer(IEnumerable<DeadAtConsumer> Consumers);

/// <summary>
/// The dead letters that failed at one consumer. Its count includes those whose error found no place among the groups.
/// </summary>
internal sealed class DeadAtConsumer(string consumer)
{
    public const int MaxGroups = 50;

    private readonly Dictionary<string, DeadGroup> _groups = [];

    public string Consumer => consumer;

    public int Count { get; private set; }

    public IEnumerable<DeadGroup> Groups => _groups.Values.OrderByDescending(group => group.Count);

    public void Add(MessageId id, string error, string? detail)
    {
        Count++;
        var shape = ErrorShape.Of(error);
        if (!_groups.TryGetValue(shape, out var group))
        {
            if (_groups.Count >= MaxGroups)
                return;
            group = new DeadGroup(shape, error);
            _groups.Add(shape, group);
        }
        group.Add(id, detail);
    }
}

/// <summary>The dead letters that failed at one consumer with errors of one shape, and the oldest few ids.</summary>
internal sealed class DeadGroup(string shape, string error)
{
    private const int MaxExamples = 5;
    private const int KeyBytes = 16;

    public string Key => KeyOf(error);

    /// <summary>What the errors have in common, such as "card # has expired".</summary>
    public string Shape => shape;

    /// <summary>The error of the oldest.</summary>
    public string Error => error;

    /// <summary>The causes and stack of the error, from the first dead letter that has them.</summary>
    public string? Detail { get; private set; }

    public int Count { get; private set; }

    public List<string> Examples { get; } = [];

    /// <summary>Names an error's shape in a URL, however long or odd its text.</summary>
    public static string KeyOf(string error)
    {
        var hash = SHA256.HashData(Encoding.UTF8.GetBytes(ErrorShape.Of(error)));
        return Convert.ToHexStringLower(hash.AsSpan(0, KeyBytes));
    }

    public void Add(MessageId id, string? detail)
    {
        Count++;
        Detail ??= detail;
        if (Examples.Count < MaxExamples)
            Examples.Add(id.ToString());
    }
}
