using System.Collections;

namespace Mq.Rules;

/// <summary>A message's deliveries, in the order of its plan. A <c>foreach</c> over them allocates nothing.</summary>
internal readonly struct DeliveryList(StoredMessage message) : IReadOnlyList<StoredDelivery>
{
    public int Count => message.Cells.Length;

    public StoredDelivery this[int index] => new(message, index);

    public Enumerator GetEnumerator() => new(message);

    IEnumerator<StoredDelivery> IEnumerable<StoredDelivery>.GetEnumerator() => GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    internal struct Enumerator(StoredMessage message) : IEnumerator<StoredDelivery>
    {
        private int _index = -1;

        public readonly StoredDelivery Current => new(message, _index);

        readonly object IEnumerator.Current => Current;

        public bool MoveNext()
        {
            _index++;
            return _index < message.Cells.Length;
        }

        public void Reset() => _index = -1;

        public readonly void Dispose() { }
    }
}
