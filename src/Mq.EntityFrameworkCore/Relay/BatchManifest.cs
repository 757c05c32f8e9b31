using System.Globalization;
using System.Text;
using Mq.EntityFrameworkCore.Storage;

namespace Mq.EntityFrameworkCore.Relay;

/// <summary>
/// The list of a batch's rows, as its checkpoint's value. Each row is written as its id's distance from the one before,
/// a colon, its nonce and a space, all in hexadecimal.
/// </summary>
internal sealed class BatchManifest
{
    private const int MaxEntryLength = 16 + 1 + 8 + 1;

    private readonly StringBuilder _text = new();
    private readonly List<RowKey> _rows = [];

    public IReadOnlyList<RowKey> Rows => _rows;

    public bool HasRoom => _text.Length + MaxEntryLength <= Limits.ResultBytes;

    /// <summary>Returns null for text that no relay wrote.</summary>
    public static List<RowKey>? TryParse(string text)
    {
        var rows = new List<RowKey>();
        long id = 0;
        foreach (var entry in text.Split(' ', StringSplitOptions.RemoveEmptyEntries))
        {
            if (entry.Split(':') is not [var distanceText, var nonceText])
                return null;
            if (!long.TryParse(distanceText, NumberStyles.AllowHexSpecifier, provider: null, out var distance))
                return null;
            if (!int.TryParse(nonceText, NumberStyles.AllowHexSpecifier, provider: null, out var nonce))
                return null;
            id += distance;
            rows.Add(new RowKey(id, nonce));
        }
        return rows;
    }

    public void Add(RowKey row)
    {
        var previousId = _rows.Count == 0 ? 0 : _rows[^1].Id;
        _text.Append(CultureInfo.InvariantCulture, $"{row.Id - previousId:x}:{row.Nonce:x} ");
        _rows.Add(row);
    }

    public override string ToString() => _text.ToString();
}
